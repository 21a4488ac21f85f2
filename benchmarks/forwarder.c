/* The floor for any relay: receive a UDP packet and send it on unread. Usage: forwarder IN_PORT OUT_PORT */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

static struct sockaddr_in loopback(const char *port) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(atoi(port))};
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    return address;
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    struct sockaddr_in from = loopback(argv[1]), to = loopback(argv[2]);
    int in = socket(AF_INET, SOCK_DGRAM, 0), out = socket(AF_INET, SOCK_DGRAM, 0);
    if (bind(in, (struct sockaddr *)&from, sizeof from) != 0) {
        perror("bind");
        return 1;
    }
    for (;;) {
        char packet[2048];
        ssize_t size = recv(in, packet, sizeof packet, 0);
        if (size > 0) sendto(out, packet, size, 0, (struct sockaddr *)&to, sizeof to);
    }
}
