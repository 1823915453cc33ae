/* What is special to the embedded store: its folder, its files and its disk. */
#include "tests/unit/support/stores.h"
#include "tests/unit/support/suite.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *path_of(const char *file)
{
    static char path[512];
    snprintf(path, sizeof path, "%s/%s", rig.folder, file);
    return path;
}

static void append_file(buffer *out, const char *file)
{
    FILE *in = fopen(path_of(file), "rb");
    buffer_printf(out, "%s %s:", file, in ? "holds" : "is absent");
    char block[4096];
    for (size_t size; in && (size = fread(block, 1, sizeof block, in)) > 0;) {
        buffer_append(out, block, size);
    }
    if (in) fclose(in);
}

static buffer read_files(void)
{
    buffer all = {0};
    append_file(&all, "samplerd.db");
    append_file(&all, "samplerd.db-wal");
    return all;
}

static void expect_refused_untouched(const char *words)
{
    buffer before = read_files();
    MUST_FAIL(store_open(&rig.store, &rig.options, &rig.why), PROBLEM_DAMAGED_STORE, words);
    ck_assert(strstr(rig.why.detail, rig.folder));
    buffer after = read_files();
    ck_assert(before.size == after.size && memcmp(before.data, after.data, after.size) == 0);
    buffer_free(&before);
    buffer_free(&after);
}

/* Leaves the store as kill -9 would, with `about` and the effect of `sql` in the log alone. */
static void write_and_die(const description *about, const char *sql)
{
    rig_close();
    pid_t child = fork();
    if (child == 0) {
        rig_open();
        rig_put(about);
        rig_tamper(sql);
        raise(SIGKILL);
    }
    int status;
    ck_assert(waitpid(child, &status, 0) == child && WIFSIGNALED(status));
    ck_assert_int_eq(access(path_of("samplerd.db-wal"), F_OK), 0);
}

START_TEST(a_commit_survives_a_kill)
{
    description about = rig_description(1, 1000);
    write_and_die(&about, "");
    rig_open();
    rig_expect_contents(&about);
}
END_TEST

START_TEST(a_newer_store_keeps_even_its_log)
{
    description about = rig_description(1, 1000);
    write_and_die(&about, "UPDATE samplerd_format SET version = 7");
    expect_refused_untouched("format 7");
}
END_TEST

START_TEST(a_log_without_its_database_is_kept)
{
    description about = rig_description(1, 1000);
    write_and_die(&about, "");
    ck_assert_int_eq(unlink(path_of("samplerd.db")), 0);
    expect_refused_untouched("missing");
}
END_TEST

static void fill_and_close(void)
{
    description about = rig_description(1, 50000);
    rig_put(&about);
    rig_close();
}

static const off_t lengths[] = {0, 50, 4096, 300000};

START_TEST(a_file_cut_short_is_refused_untouched)
{
    fill_and_close();
    ck_assert_int_eq(truncate(path_of("samplerd.db"), lengths[_i]), 0);
    expect_refused_untouched("damaged");
}
END_TEST

static void overwrite(off_t place, size_t size)
{
    char noise[4096];
    memset(noise, 0x5a, sizeof noise);
    int file = open(path_of("samplerd.db"), O_WRONLY);
    ck_assert(pwrite(file, noise, size, place) == (ssize_t)size);
    close(file);
}

static const off_t pages[] = {0, 2, 30};

START_TEST(an_overwritten_page_is_refused_untouched)
{
    fill_and_close();
    overwrite(4096 * pages[_i], 4096);
    expect_refused_untouched("damaged");
}
END_TEST

START_TEST(one_changed_byte_of_a_value_is_never_read)
{
    fill_and_close();
    overwrite(8192 * 30 + 1001, 1);
    rig_open();
    ident id = rig_id(1);
    MUST_FAIL(rig_try_read_contents(&id), PROBLEM_DAMAGED_STORE, "the values");
}
END_TEST

/* The backup, or no bytes if the store was refused. */
static buffer try_export(void)
{
    buffer backup = {0};
    if (!store_open(&rig.store, &rig.options, &rig.why)) return backup;
    rig.reader = store_session_new(rig.store);
    FILE *out = open_memstream(&backup.data, &backup.capacity);
    size_t count;
    bool ok = store_export(rig.reader, out, &count, &rig.why);
    fclose(out);
    backup.size = ok ? backup.capacity : 0;
    rig_close();
    return backup;
}

START_TEST(a_changed_bit_is_reported_or_harmless)
{
    for (unsigned number = 0; number < 3; number++) {
        description about = rig_description(number, 4);
        about.ttl_ms = 1000, about.name[0] = 'x';
        rig_put(&about);
        rig_patch(&about.id, 2, 1);
    }
    rig_close();
    buffer sound = try_export();
    ck_assert_uint_gt(sound.size, 0);

    int file = open(path_of("samplerd.db"), O_RDWR);
    size_t reported = 0, tried = 0, meaningful = 0;
    static char bytes[128 << 10];
    ssize_t size = read(file, bytes, sizeof bytes);
    for (off_t place = 0; place < size; place++) {
        if (bytes[place] == 0 || meaningful++ % 23 != 0) continue; /* a sample, for speed */
        ck_assert(pwrite(file, &(char){(char)(bytes[place] ^ 1 << tried++ % 8)}, 1, place) == 1);
        buffer found = try_export();
        ck_assert_msg(found.size ? found.size == sound.size &&
                                       memcmp(found.data, sound.data, sound.size) == 0
                                 : rig.why.code == PROBLEM_DAMAGED_STORE,
                      "byte %ld: %s", place, found.size ? "unnoticed" : rig.why.detail);
        reported += found.size == 0;
        buffer_free(&found);
        ck_assert(pwrite(file, &bytes[place], 1, place) == 1);
    }
    ck_assert_uint_gt(reported, tried / 2);
    close(file);
    buffer_free(&sound);
}
END_TEST

START_TEST(a_folder_has_one_writer_and_any_readers)
{
    store *second;
    MUST_FAIL(store_open(&second, &rig.options, &rig.why), PROBLEM_FORBIDDEN, "in use");
    rig.options.read_only = true;
    MUST(store_open(&second, &rig.options, &rig.why));
    ck_assert(!store_is_shared(second));
    store_close(second);
}
END_TEST

START_TEST(missing_folders_are_made_private_but_not_for_reading)
{
    store *nested;
    store_options options = {.location = path_of("a/file:b?c/"), .read_only = true};
    MUST_FAIL(store_open(&nested, &options, &rig.why), PROBLEM_BAD_FIELD, "No such file");
    options.read_only = false;
    MUST(store_open(&nested, &options, &rig.why));
    store_close(nested);
    struct stat status;
    ck_assert(stat(options.location, &status) == 0 && (status.st_mode & 0777) == 0700);
}
END_TEST

/* None of these gets as far as a connection. */
static const char *const wrong_locations[] = {
    "samplerd.db",
    "samplerd.db/below",
    "mysql://user:hunter2@127.0.0.1/db",
    "postgresql:/user:hunter2@127.0.0.1/db",
    "host=127.0.0.1 password=hunter2",
    "postgresql://user:hunter2%zz@127.0.0.1/db",
    "postgresql://user:x@hunter2@127.0.0.1/db",
    "postgresql://user:hunter2/x@127.0.0.1/db",
    "postgresql://user:hunter2@127.0.0.1/db?colour=red",
    "postgresql://user:hunter2@127.0.0.1/db?sslmode=perhaps",
    "postgresql://user:hunter2@127.0.0.1:99999/db",
};

START_TEST(a_wrong_location_is_final_and_keeps_its_password)
{
    ck_assert_int_eq(chdir(rig.folder), 0);
    store *wrong;
    store_options options = {.location = wrong_locations[_i], .timeout_ms = 1000};
    MUST_FAIL(store_open(&wrong, &options, &rig.why), PROBLEM_BAD_FIELD, "store");
    ck_assert_msg(!strstr(rig.why.detail, "hunter2"), "%s", rig.why.detail);
}
END_TEST

static void limit_file_size(rlim_t size)
{
    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    limit.rlim_cur = size < limit.rlim_max ? size : limit.rlim_max;
    signal(SIGXFSZ, SIG_IGN);
    ck_assert_int_eq(setrlimit(RLIMIT_FSIZE, &limit), 0);
}

/* The first fails in its commit, the second while it is being written. */
static const size_t too_many[] = {25000, 200000};

START_TEST(a_full_disk_refuses_a_write_and_takes_later_ones)
{
    description small = rig_description(1, 10), large = rig_description(2, too_many[_i]);
    rig_put(&small);
    limit_file_size(256 << 10);
    MUST_FAIL(rig_try_put(&large), PROBLEM_OUT_OF_SPACE, "no room");
    ck_assert_uint_eq(rig_record(&large.id).description.revision.version, 0);
    rig_expect_contents(&small);
    rig_patch(&small.id, 1, 1);

    limit_file_size(RLIM_INFINITY);
    rig_put(&large);
    rig_close();
    rig_open();
    rig_expect_contents(&large);
}
END_TEST

START_TEST(deleting_makes_room_on_a_full_disk)
{
    limit_file_size(6 << 20);
    description about = rig_description(0, 20000);
    for (unsigned number = 1; rig_try_put(&about); number++) {
        ck_assert_uint_lt(number, 100);
        about.id = rig_id(number);
    }
    ck_assert_int_eq(rig.why.code, PROBLEM_OUT_OF_SPACE);
    for (unsigned number = 0; number < 15; number++) {
        ident old = rig_id(number);
        rig_delete(&old);
        about.id = rig_id(100 + number);
        rig_put(&about);
    }
    limit_file_size(RLIM_INFINITY);
}
END_TEST

static off_t size_of(const char *file)
{
    struct stat status;
    ck_assert_int_eq(stat(path_of(file), &status), 0);
    return status.st_size;
}

START_TEST(the_files_do_not_grow_under_rewriting)
{
    description about = rig_description(1, 70000);
    for (int round = 0; round < 20; round++) {
        about.revision.tag++;
        rig_put(&about);
        if (_i) store_tidy(rig.writer);
    }
    ck_assert_int_lt(size_of("samplerd.db"), 2 << 20);
    ck_assert_int_lt(size_of("samplerd.db-wal"), 6 << 20);
}
END_TEST

void add_tests(TCase *tests)
{
    unsetenv("SAMPLERD_TEST_POSTGRES");
    tcase_add_checked_fixture(tests, rig_set_up, rig_tear_down);
    tcase_add_test(tests, a_commit_survives_a_kill);
    tcase_add_test(tests, deleting_makes_room_on_a_full_disk);
    tcase_add_loop_test(tests, the_files_do_not_grow_under_rewriting, 0, 2);
    tcase_add_test(tests, a_newer_store_keeps_even_its_log);
    tcase_add_test(tests, a_log_without_its_database_is_kept);
    tcase_add_loop_test(tests, a_file_cut_short_is_refused_untouched, 0, COUNT_OF(lengths));
    tcase_add_loop_test(tests, an_overwritten_page_is_refused_untouched, 0, COUNT_OF(pages));
    tcase_add_test(tests, one_changed_byte_of_a_value_is_never_read);
    tcase_add_test(tests, a_changed_bit_is_reported_or_harmless);
    tcase_add_test(tests, a_folder_has_one_writer_and_any_readers);
    tcase_add_test(tests, missing_folders_are_made_private_but_not_for_reading);
    tcase_add_loop_test(tests, a_wrong_location_is_final_and_keeps_its_password, 0,
                        COUNT_OF(wrong_locations));
    tcase_add_loop_test(tests, a_full_disk_refuses_a_write_and_takes_later_ones, 0,
                        COUNT_OF(too_many));
}
