/* Makes, locks, reads and sweeps the files of the register. */
#include "runtime/inspection/registry.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "net/access/descriptors.h"
#include "net/access/listener.h"
#include "net/keys.h"
#include "wire/inspect.h"

/* The sticky bit keeps systemd's cleaner of /tmp from removing the file of a long-lived node. */
#define FILE_MODE (S_ISVTX | S_IRUSR | S_IWUSR)

enum {
    NAME_LENGTH = 2 * sizeof(node_id),
    LARGEST_FILE = sizeof(struct registration) + 64,

    /* Another process may remove the directory while it is empty, or the file before its lock. */
    ATTEMPTS = 16,
};

static char directory_path[PATH_MAX - NAME_LENGTH - 1], own_path[PATH_MAX];
static int own_file = -1;

/* ---- The directory ---- */

const char *registry_directory(void)
{
    const char *parent = secure_getenv("TMPDIR");
    if (!parent || *parent != '/' || strlen(parent) > PATH_MAX / 2 ||
        faccessat(AT_FDCWD, parent, W_OK | X_OK, AT_EACCESS) != 0)
        parent = "/tmp";
    snprintf(directory_path, sizeof directory_path, "%s/bdw-dgc-%lu", parent,
             (unsigned long)geteuid());
    return directory_path;
}

/* Anybody can take a name in /tmp, and a file there would tell dgcctl where to connect. */
static int open_directory(void)
{
    struct stat status;
    int directory = open(directory_path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (directory >= 0 && (fstat(directory, &status) != 0 || status.st_uid != geteuid() ||
                           (status.st_mode & (S_IWGRP | S_IWOTH)) != 0)) {
        descriptor_close(&directory);
        errno = EACCES;
    }
    return directory;
}

static const char *describe_errno(void)
{
    return errno == EACCES || errno == ENOTDIR || errno == ELOOP
               ? "it is not a directory that only this user can write to"
               : strerror(errno);
}

/* ---- Reading ---- */

static void take_text(struct fields *row, char *text, size_t size)
{
    struct span bytes = field_bytes(row);
    snprintf(text, size, "%.*s", (int)bytes.size, bytes.at);
}

/* False for a file that has yet to be written. */
static bool read_file(int file, struct registration *found)
{
    char bytes[LARGEST_FILE];
    ssize_t size = read(file, bytes, sizeof bytes);
    struct fields row = fields_of((struct span){bytes, size > 0 ? (size_t)size : 0});
    struct span address = field_bytes(&row);
    take_text(&row, found->local_endpoint, sizeof found->local_endpoint);
    take_text(&row, found->key_file, sizeof found->key_file);
    take_text(&row, found->allowed_keys, sizeof found->allowed_keys);
    found->insecure = field_number(&row) != 0;
    return net_address_decode(&found->address, address.at, address.size);
}

/* A node that was killed has also left its socket, if it had the default endpoint. */
static void remove_socket_of(int file)
{
    struct registration dead;
    struct endpoint endpoint;
    char error[NET_ERROR_SIZE];
    if (read_file(file, &dead) && endpoint_parse(&endpoint, dead.local_endpoint, error) == NET_OK &&
        listener_is_private(&endpoint) && endpoint_refuses(&endpoint))
        listener_remove_remains(&endpoint);
}

/* Readers take read locks, so that none takes another for a node. */
static void examine(int directory, const char *name, void (*found)(const struct registration *))
{
    int file = openat(directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (file < 0)
        return;
    struct flock lock = {.l_type = F_RDLCK};
    if (fcntl(file, F_SETLK, &lock) == 0) {
        remove_socket_of(file);
        unlinkat(directory, name, 0);
    } else if (found && fcntl(file, F_GETLK, &lock) == 0 && lock.l_type == F_WRLCK) {
        struct registration running = {.pid = lock.l_pid};
        if (running.pid > 0 && read_file(file, &running)) /* zero in another pid namespace */
            found(&running);
    }
    close(file);
}

const char *registry_read(void (*found)(const struct registration *registration))
{
    registry_directory();
    int directory = open_directory();
    DIR *listing = directory >= 0 ? fdopendir(directory) : NULL;
    if (!listing) {
        const char *fault = errno == ENOENT ? NULL : describe_errno();
        descriptor_close(&directory);
        return fault;
    }
    for (const struct dirent *each; (each = readdir(listing));)
        if (strspn(each->d_name, "0123456789abcdef") == NAME_LENGTH && !each->d_name[NAME_LENGTH])
            examine(directory, each->d_name, found);
    closedir(listing);
    rmdir(directory_path);
    return NULL;
}

/* ---- This node's file ---- */

/* False, with errno set, on failure. ENOENT and EAGAIN are worth another attempt. */
static bool create_locked(const char *name)
{
    int directory = mkdir(directory_path, S_IRWXU) == 0 || errno == EEXIST ? open_directory() : -1;
    if (directory < 0)
        return false;
    struct stat status = {0};
    own_file = openat(directory, name, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, FILE_MODE);
    bool locked = own_file >= 0 &&
                  fcntl(own_file, F_SETLK, &(struct flock){.l_type = F_WRLCK}) == 0 &&
                  fstat(own_file, &status) == 0;
    int error = locked ? ENOENT : errno;
    close(directory);
    if (status.st_nlink == 0)
        descriptor_close(&own_file);
    errno = error;
    return own_file >= 0;
}

/* Empty if there is no such file. */
static void put_path(struct page *page, const char *path)
{
    char absolute[PATH_MAX];
    page_bytes(page, span_of(realpath(path, absolute) ? absolute : ""));
}

static bool write_file(const struct net *net, const struct settings *settings)
{
    char bytes[LARGEST_FILE], local_endpoint[NET_ENDPOINT_SIZE];
    char key_file[NET_KEY_PATH_SIZE] = "", allowed_keys[NET_KEY_PATH_SIZE] = "";
    uint8_t address[NET_ADDRESS_MAX_ENCODED];
    size_t address_size = net_address_encode(net_self(net), address);
    net_local_endpoint(net, local_endpoint);
    if (settings->key_file) {
        net_key_path(settings->key_file, key_file);
        net_allowed_path(key_file, settings->allowed_keys, allowed_keys);
    }

    struct page page = {.rows = output_into(bytes, sizeof bytes)};
    page_row(&page, 5);
    page_bytes(&page, (struct span){(const char *)address, address_size});
    page_bytes(&page, span_of(local_endpoint));
    put_path(&page, key_file);
    put_path(&page, allowed_keys);
    page_number(&page, settings->insecure);
    struct rlimit limit;
    errno = EFBIG;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur < page.rows.bytes.count)
        return false; /* the write could bring a signal that ends the program */
    errno = ENOSPC;   /* for a short write */
    return write(own_file, bytes, page.rows.bytes.count) == (ssize_t)page.rows.bytes.count;
}

const char *registry_enter(const struct net *net, const struct settings *settings)
{
    const char *fault = registry_read(NULL);
    if (fault)
        return fault;
    snprintf(own_path, sizeof own_path, "%s/%016" PRIx64, directory_path, net_self(net)->node);
    for (int attempt = 1; !create_locked(strrchr(own_path, '/') + 1); attempt++)
        if (attempt == ATTEMPTS || (errno != ENOENT && errno != EAGAIN))
            return describe_errno();
    if (!write_file(net, settings)) {
        fault = describe_errno();
        registry_leave();
    }
    return fault;
}

void registry_leave(void)
{
    if (own_file < 0)
        return;
    unlink(own_path);
    *strrchr(own_path, '/') = '\0';
    rmdir(own_path);
    descriptor_close(&own_file);
}

void registry_abandon(void)
{
    descriptor_close(&own_file);
}
