/* Files that csictl writes, and files of samples. */
#ifndef CSICTL_FILES_H
#define CSICTL_FILES_H

#include <complex.h>

#include "csictl/command.h"

/* Writes a file whole or not at all, in place of any of that name. */
bool write_file(struct run *run, const char *path, struct bytes content, bool secret);

/* With those above it. The last is private. */
bool make_directory(struct run *run, const char *path);

/* Refuses if the folder has any of the files. `names` has spaces between. */
bool check_absent(struct run *run, const char *directory, const char *names, const char *advice);

/* An array of up to three dimensions; the last runs fastest. */
struct samples {
    const float complex *data;
    int dimensions;
    size_t sizes[3];
};

/* By the path's ending: NumPy's .npy, MATLAB's .mat, or the bare .cf32 of GNU Radio. */
bool write_samples(struct run *run, const char *path, const struct samples *samples);

/* Reads the first `most` samples of a .cf32 file, into the arena of the run. */
bool read_samples(struct run *run, const char *path, size_t most, struct samples *samples);

#endif
