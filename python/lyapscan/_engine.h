// The C interface of liblyapscan.so. The Python package reads this file with cffi, which allows no
// preprocessor lines, and src/binding compiles it. It is private to the package.

// NOLINTBEGIN(modernize-use-using): this is C

// Hears the share that is done, or a negative number, and may hear a line for the user. It returns
// 0 to let the work go on. It is called from any thread, but for one call at a time.
typedef int (*lyapscan_listener)(double done, const char* message);

enum { LYAPSCAN_DONE, LYAPSCAN_BAD_INPUT, LYAPSCAN_FAILED, LYAPSCAN_STOPPED };

// Each function returns a reply, which must be freed.
typedef struct {
  int status;
  const char* text;       // JSON, or else the message of an error
  const double** arrays;  // those that the JSON describes, in its order
} lyapscan_reply;

// Columns of equal length, one after another. Their names have spaces between them.
typedef struct {
  const char* names;
  const double* values;
  size_t points;
} lyapscan_points;

// NOLINTEND(modernize-use-using)

// A request is JSON. It has a study's "name" or its "text", with the "folder" from which
// that may read files. "options" lists the values of each of the command line's options, and
// "packages" the folders in which pip may have put a compiler.
lyapscan_reply* lyapscan_describe(const char* request);
lyapscan_reply* lyapscan_scan(const char* request, lyapscan_listener listener);
lyapscan_reply* lyapscan_orbit(const char* request, lyapscan_listener listener);

// This reply holds a scanner until it is freed. `cells` is how many the scanner can expect, or 0.
lyapscan_reply* lyapscan_open(const char* request, double cells, lyapscan_listener listener);
lyapscan_reply* lyapscan_run(const lyapscan_reply* opened, lyapscan_points points,
                             lyapscan_listener listener);
// With no listener this gives up after 50 ms, so that its caller is never held for long. The status
// is then LYAPSCAN_STOPPED, and the call must be repeated with a listener.
lyapscan_reply* lyapscan_trajectories(const lyapscan_reply* opened, lyapscan_points points,
                                      const double* times, size_t count, lyapscan_listener listener);

// The first-order index of each column on an outcome.
lyapscan_reply* lyapscan_influence(lyapscan_points points, const double* outcome, int is_coded);

void lyapscan_free(lyapscan_reply* reply);
