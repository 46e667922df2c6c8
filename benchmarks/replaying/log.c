/* Preloaded into each rank. It writes a line for every MPI call that joins ranks, and for every
   sample of the profiler, with the CPU time that the rank has worked since its previous line.
   Time inside MPI is waiting, mostly, and is never counted: timeline.py models it.

   A line: kind, name, seconds, stack, key of the members, their number, root or partner, bytes. */
#include <mpi.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

typedef MPI_Comm Comm;
typedef MPI_Datatype Type;
enum { MOST_RANKS = 4096 };

static FILE *logbook;
static int (*current_stack)(void); /* the number that rank.py has given to Python's stack */
static void (*python_handler)(int);
static volatile int inside, at_barrier; /* of MPI; between Ibarrier and the Test that ends it */
static double resumed, worked, entered, shortest_pause;
static int expected, expected_from[MOST_RANKS]; /* receives that the next Waitall completes */

static double now(clockid_t clock) {
    struct timespec t;
    clock_gettime(clock, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

static void enter(void) {
    if (inside++) return;
    if (!at_barrier) worked += now(CLOCK_THREAD_CPUTIME_ID) - resumed;
    entered = now(CLOCK_MONOTONIC);
}

static void leave(void) {
    if (inside == 1) resumed = now(CLOCK_THREAD_CPUTIME_ID);
    inside--;
}

/* Open MPI yields in a loop while it waits. Sleeping leaves the cores to the ranks that work, and
   the more ranks there are, the longer it takes until all have had their turn. */
int sched_yield(void) {
    double seconds = shortest_pause + (inside ? (now(CLOCK_MONOTONIC) - entered) / 3 : 0);
    struct timespec pause = {0, 1e9 * (seconds < 0.03 ? seconds : 0.03)};
    return inside ? nanosleep(&pause, NULL), 0 : 0;
}

static int size_of(Comm comm) {
    int size;
    PMPI_Comm_size(comm, &size);
    return size;
}

static const int *in_world(Comm comm) {
    static int own[MOST_RANKS], translated[MOST_RANKS];
    int size = size_of(comm);
    MPI_Group group, world;
    for (int i = 0; i < size; i++) own[i] = i;
    PMPI_Comm_group(comm, &group);
    PMPI_Comm_group(MPI_COMM_WORLD, &world);
    PMPI_Group_translate_ranks(group, size, own, world, translated);
    PMPI_Group_free(&group);
    PMPI_Group_free(&world);
    return translated;
}

static void note(const char *kind, const char *name, unsigned long key, int size, int other,
                 double bytes) {
    if (!logbook || inside > 1) return;
    fprintf(logbook, "%s %s %.7f %d %lu %d %d %.0f\n", kind, name, worked, current_stack(), key,
            size, other, bytes);
    worked = 0;
}

static void note_call(const char *kind, const char *name, Comm comm, int other, double bytes) {
    const int *members = in_world(comm);
    int size = size_of(comm);
    unsigned long key = 0;
    for (int i = 0; i < size; i++) key = key * 1000003 + members[i] + 1;
    note(kind, name, key, size, other < 0 ? -1 : members[other], bytes);
}

static double bytes(int count, Type type) {
    int size = 0;
    if (count) PMPI_Type_size(type, &size);
    return (double)count * size;
}

/* Of all other ranks. `step` is 1 if each has its own type, and 0 if they share one. */
static double foreign_bytes(const int *counts, const Type *types, int step, Comm comm) {
    int rank;
    double total = 0;
    PMPI_Comm_rank(comm, &rank);
    for (int i = 0; i < size_of(comm); i++)
        if (i != rank) total += bytes(counts[i], types[i * step]);
    return total;
}

/* ---- What rank.py calls ---- */

static void on_tick(int number) {
    if (!inside && !at_barrier) python_handler(number);
}

void begin_log(const char *path, int (*stack)(void)) {
    logbook = fopen(path, "w");
    current_stack = stack;
    shortest_pause = 2e-5 * atoi(getenv("OMPI_COMM_WORLD_SIZE"));
    python_handler = signal(SIGPROF, on_tick);
}

void note_sample(void) {
    enter();
    note("work", "sample", 0, 1, -1, 0);
    leave();
}

void end_log(void) {
    signal(SIGPROF, SIG_IGN);
    note_sample();
    fclose(logbook);
    logbook = NULL;
}

/* ---- What the program calls ---- */

#define WRAPPED(name, parameters, arguments, is_skipped, afterwards) \
    int MPI_##name parameters {                                      \
        if (is_skipped) return PMPI_##name arguments;                \
        enter();                                                     \
        int code = PMPI_##name arguments;                            \
        afterwards;                                                  \
        leave();                                                     \
        return code;                                                 \
    }
#define LOGGED(kind, name, parameters, arguments, other, volume) \
    WRAPPED(name, parameters, arguments, size_of(c) == 1, note_call(kind, #name, c, other, volume))
#define UNCOUNTED(name, parameters, arguments) WRAPPED(name, parameters, arguments, 0, )
#define BUFFERS const void *s, int n, Type t, void *r
#define OPERANDS const void *s, void *r, int n, Type t, MPI_Op op
#define MESSAGE int n, Type t, int other, int tag, Comm c
#define UNLESS_IN_PLACE(buffer, volume) (buffer == MPI_IN_PLACE ? 0 : volume)

LOGGED("all", Barrier, (Comm c), (c), -1, 0)
LOGGED("all", Comm_dup, (Comm c, Comm *new), (c, new), -1, 0)
LOGGED("all", Comm_split_type, (Comm c, int kind, int key, MPI_Info i, Comm *new),
       (c, kind, key, i, new), -1, 0)
LOGGED("all", Cart_create, (Comm c, int n, const int *dims, const int *wraps, int any, Comm *new),
       (c, n, dims, wraps, any, new), -1, 0)
LOGGED("all", Cart_sub, (Comm c, const int *kept, Comm *new), (c, kept, new), -1, 0)
LOGGED("all", File_open, (Comm c, const char *path, int mode, MPI_Info i, MPI_File *f),
       (c, path, mode, i, f), -1, 0)
LOGGED("all", Allreduce, (OPERANDS, Comm c), (s, r, n, t, op, c), -1, 2 * bytes(n, t))
LOGGED("all", Scan, (OPERANDS, Comm c), (s, r, n, t, op, c), -1, bytes(n, t))
LOGGED("all", Allgather, (BUFFERS, int m, Type u, Comm c), (s, n, t, r, m, u, c), -1,
       size_of(c) * bytes(m, u))
LOGGED("all", Allgatherv, (BUFFERS, const int *m, const int *at, Type u, Comm c),
       (s, n, t, r, m, at, u, c), -1, foreign_bytes(m, &u, 0, c))
LOGGED("spread", Bcast, (void *b, int n, Type t, int root, Comm c), (b, n, t, root, c), root,
       bytes(n, t))
LOGGED("spread", Scatter, (BUFFERS, int m, Type u, int root, Comm c), (s, n, t, r, m, u, root, c),
       root, UNLESS_IN_PLACE(r, bytes(m, u)))
LOGGED("spread", Scatterv,
       (const void *s, const int *n, const int *at, Type t, void *r, int m, Type u, int root,
        Comm c),
       (s, n, at, t, r, m, u, root, c), root, UNLESS_IN_PLACE(r, bytes(m, u)))
LOGGED("collect", Reduce, (OPERANDS, int root, Comm c), (s, r, n, t, op, root, c), root,
       bytes(n, t))
LOGGED("collect", Gather, (BUFFERS, int m, Type u, int root, Comm c), (s, n, t, r, m, u, root, c),
       root, UNLESS_IN_PLACE(s, bytes(n, t)))
LOGGED("collect", Gatherv, (BUFFERS, const int *m, const int *at, Type u, int root, Comm c),
       (s, n, t, r, m, at, u, root, c), root, UNLESS_IN_PLACE(s, bytes(n, t)))
LOGGED("exchange", Alltoall, (BUFFERS, int m, Type u, Comm c), (s, n, t, r, m, u, c), -1,
       (size_of(c) - 1) * bytes(m, u))
LOGGED("exchange", Alltoallv,
       (const void *s, const int *n, const int *from, Type t, void *r, const int *m, const int *at,
        Type u, Comm c),
       (s, n, from, t, r, m, at, u, c), -1, foreign_bytes(m, &u, 0, c))
LOGGED("exchange", Alltoallw,
       (const void *s, const int *n, const int *from, const Type *t, void *r, const int *m,
        const int *at, const Type *u, Comm c),
       (s, n, from, t, r, m, at, u, c), -1, foreign_bytes(m, u, 1, c))
LOGGED("send", Send, (const void *b, MESSAGE), (b, n, t, other, tag, c), other, bytes(n, t))
LOGGED("send", Isend, (const void *b, MESSAGE, MPI_Request *q), (b, n, t, other, tag, c, q), other,
       bytes(n, t))
LOGGED("receive", Recv, (void *b, MESSAGE, MPI_Status *s), (b, n, t, other, tag, c, s), other, 0)
LOGGED("receive", Mprobe, (int other, int tag, Comm c, MPI_Message *m, MPI_Status *s),
       (other, tag, c, m, s), other, 0)

/* Logged on one rank too, since the run's own communicator marks the end of the start-up. */
WRAPPED(Comm_split, (Comm c, int colour, int key, Comm *new), (c, colour, key, new), 0,
        note_call("all", "Comm_split", c, -1, 0))
WRAPPED(Ibarrier, (Comm c, MPI_Request *q), (c, q), size_of(c) == 1,
        note_call("all", "Ibarrier", c, -1, 0); at_barrier = 1)
WRAPPED(Test, (MPI_Request *q, int *done, MPI_Status *s), (q, done, s), !at_barrier,
        at_barrier = !*done)
WRAPPED(Irecv, (void *b, MESSAGE, MPI_Request *q), (b, n, t, other, tag, c, q), inside,
        expected_from[expected++] = in_world(c)[other])
WRAPPED(Waitall, (int n, MPI_Request *q, MPI_Status *s), (n, q, s), inside,
        while (expected) note("receive", "Waitall", 0, 2, expected_from[--expected], 0))

UNCOUNTED(Init, (int *argc, char ***argv), (argc, argv))
UNCOUNTED(Init_thread, (int *argc, char ***argv, int want, int *got), (argc, argv, want, got))
UNCOUNTED(Mrecv, (void *b, int n, Type t, MPI_Message *m, MPI_Status *s), (b, n, t, m, s))
UNCOUNTED(File_close, (MPI_File *f), (f))
UNCOUNTED(File_sync, (MPI_File f), (f))
UNCOUNTED(File_set_size, (MPI_File f, MPI_Offset size), (f, size))
UNCOUNTED(File_set_view, (MPI_File f, MPI_Offset at, Type t, Type u, const char *form, MPI_Info i),
          (f, at, t, u, form, i))
UNCOUNTED(File_write_at_all,
          (MPI_File f, MPI_Offset at, const void *b, int n, Type t, MPI_Status *s),
          (f, at, b, n, t, s))
UNCOUNTED(File_read_at_all, (MPI_File f, MPI_Offset at, void *b, int n, Type t, MPI_Status *s),
          (f, at, b, n, t, s))
