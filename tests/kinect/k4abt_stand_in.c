/* A stand-in for Microsoft's k4abt. It tracks nobody: each capture yields the next row of a skeleton CSV.
 *
 * STAND_IN_POSITIONS, STAND_IN_ORIENTATIONS   the two files
 * STAND_IN_PEOPLE                             how many copies of the skeleton, 1 m apart, highest id first
 * STAND_IN_LOG                                gets a line for each tracker that is created
 * STAND_IN_FAULT                              "crash N" or "hang N" at the Nth capture of a process, "load 0" to crash
 *                                             when loaded, "nogpu 0" to refuse all but the CPU
 */
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum { SUCCEEDED, FAILED, TIMED_OUT };
enum { JOINTS = 32, QUEUE = 3, CPU = 1, FIRST_ID = 700, DEPTH_WIDTH_AT = 116 };

typedef struct { int orientation, mode; int32_t gpu; const char *model; } Configuration;
typedef struct { float position[3], orientation[4]; int confidence; } Joint;
typedef struct { Joint joints[JOINTS]; } Skeleton;
typedef struct { FILE *positions, *orientations; int width, queued, captures, polls, frames_held; } Tracker;
typedef struct { Tracker *tracker; Skeleton skeleton; } Frame;

/* As for the real library, these come from whichever libk4a the process has. */
void *k4a_capture_get_depth_image(void *capture);
int k4a_image_get_width_pixels(void *image);
void k4a_image_release(void *image);

static int is_fault(const char *kind, int count) {
    char wanted[32];
    snprintf(wanted, sizeof wanted, "%s %d", kind, count);
    return getenv("STAND_IN_FAULT") && !strcmp(getenv("STAND_IN_FAULT"), wanted);
}

static void crash(void) {
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    raise(SIGSEGV);
}

__attribute__((constructor)) static void loaded(void) {
    if (is_fault("load", 0)) crash();
}

/* Both files have a heading, and then rows of a time, a body and four numbers for each joint. */
static void read_row(FILE *file, float values[JOINTS][4]) {
    static char line[1 << 14];
    while (!fgets(line, sizeof line, file) || line[0] == 't')
        if (feof(file)) rewind(file);
    char *cell = strchr(strchr(line, ';') + 1, ';');
    for (int index = 0; index < JOINTS * 4; index++) values[index / 4][index % 4] = strtof(cell + 1, &cell);
}

int k4abt_tracker_create(const char *calibration, Configuration configuration, Tracker **tracker) {
    FILE *log = fopen(getenv("STAND_IN_LOG"), "a");
    fprintf(log, "%d %d %d %d %s\n", getpid(), configuration.orientation, configuration.mode, configuration.gpu,
            configuration.model ? configuration.model : "default");
    fclose(log);
    if (is_fault("nogpu", 0) && configuration.mode != CPU) {
        printf("[2020-01-01 00:00:00.000] [error] [t=1] [K4ABT] host.cpp (1): Create(). No graphics card\n");
        fflush(stdout);
        return FAILED;
    }
    *tracker = calloc(1, sizeof **tracker);
    (*tracker)->positions = fopen(getenv("STAND_IN_POSITIONS"), "r");
    (*tracker)->orientations = fopen(getenv("STAND_IN_ORIENTATIONS"), "r");
    memcpy(&(*tracker)->width, calibration + DEPTH_WIDTH_AT, sizeof(int));
    return SUCCEEDED;
}

int k4abt_tracker_enqueue_capture(Tracker *tracker, void *capture, int32_t timeout) {
    void *depth = k4a_capture_get_depth_image(capture);
    if (!depth || k4a_image_get_width_pixels(depth) != tracker->width || tracker->queued == QUEUE) return FAILED;
    k4a_image_release(depth);
    puts("the real library logs here too");
    fflush(stdout);
    if (is_fault("crash", ++tracker->captures)) crash();
    while (is_fault("hang", tracker->captures)) pause();
    tracker->queued++;
    return SUCCEEDED;
}

int k4abt_tracker_pop_result(Tracker *tracker, Frame **frame, int32_t timeout) {
    if (!tracker->queued || tracker->frames_held) return FAILED;
    if (timeout >= 0 && ++tracker->polls % 30) { /* a result takes longer than the time between two captures */
        usleep(timeout * 1000);
        return TIMED_OUT;
    }
    float places[JOINTS][4], turns[JOINTS][4];
    read_row(tracker->positions, places);
    read_row(tracker->orientations, turns);
    *frame = malloc(sizeof **frame);
    (*frame)->tracker = tracker;
    for (int index = 0; index < JOINTS; index++) {
        Joint *joint = &(*frame)->skeleton.joints[index];
        joint->confidence = (int)places[index][0];
        memcpy(joint->position, &places[index][1], sizeof joint->position);
        memcpy(joint->orientation, turns[index], sizeof joint->orientation);
    }
    tracker->queued--;
    tracker->frames_held++;
    return SUCCEEDED;
}

uint32_t k4abt_frame_get_num_bodies(Frame *frame) {
    return getenv("STAND_IN_PEOPLE") ? atoi(getenv("STAND_IN_PEOPLE")) : 1;
}

uint32_t k4abt_frame_get_body_id(Frame *frame, uint32_t index) {
    return FIRST_ID + k4abt_frame_get_num_bodies(frame) - 1 - index;
}

int k4abt_frame_get_body_skeleton(Frame *frame, uint32_t index, Skeleton *skeleton) {
    *skeleton = frame->skeleton;
    for (int joint = 0; joint < JOINTS; joint++)
        skeleton->joints[joint].position[0] += 1000.0f * (k4abt_frame_get_body_id(frame, index) - FIRST_ID);
    return SUCCEEDED;
}

void k4abt_frame_release(Frame *frame) {
    frame->tracker->frames_held--;
    free(frame);
}

void k4abt_tracker_shutdown(Tracker *tracker) {}

void k4abt_tracker_destroy(Tracker *tracker) {
    fclose(tracker->positions);
    fclose(tracker->orientations);
    free(tracker);
}
