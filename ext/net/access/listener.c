/* Binding an ipc path or a tcp port, and cleaning up the file system afterwards. */
#include "net/access/listener.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <time.h>
#include <unistd.h>

#include "net/access/error.h"

#define SOCKET_NAME "/node"

/* The sticky bit does nothing here but tell a private directory from one that a program made. */
#define PRIVATE_MODE (S_IFDIR | S_ISVTX | S_IRWXU)

enum {
    STREAM = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC,
    LOCK_PATIENCE_MS = 200,
};

/* --- ipc --- */

static void directory_of(const char *path, char directory[ENDPOINT_NAME_SIZE])
{
    (void)snprintf(directory, ENDPOINT_NAME_SIZE, "%.*s", (int)(strrchr(path, '/') - path + 1),
                   path);
}

static bool make_private_directory(struct listener *listener, const char *parent)
{
    char path[sizeof listener->address.ipc.sun_path - sizeof SOCKET_NAME + 1];
    if (!parent || *parent != '/' ||
        snprintf(path, sizeof path, "%s/dgc-XXXXXX", parent) >= (int)sizeof path || !mkdtemp(path))
        return false;
    (void)snprintf(listener->bound.name, sizeof listener->bound.name, "%s" SOCKET_NAME, path);
    (void)chmod(path, PRIVATE_MODE & ALLPERMS);
    listener->made_directory = true;
    return true;
}

/* Between its bind and its listen a socket looks stale, so processes that start together take
 * turns. Anybody can hold a lock on a shared directory, so the wait for it is short. */
static int lock_directory(const char *path)
{
    char directory[ENDPOINT_NAME_SIZE];
    directory_of(path, directory);
    int lock = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    for (int waited = 0; lock >= 0 && waited < LOCK_PATIENCE_MS; waited++) {
        if (flock(lock, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK)
            break;
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    }
    return lock;
}

/* Returns what went wrong, or NULL. */
static const char *bind_path(struct listener *listener)
{
    const char *path = listener->bound.name;
    socklen_t length = endpoint_socket_address(&listener->bound, &listener->address);
    struct stat old;
    if (lstat(path, &old) == 0) {
        if (!S_ISSOCK(old.st_mode))
            return "something that is not a socket has that name";
        if (!endpoint_refuses(&listener->bound))
            return "another process is listening there";
        if (unlink(path) != 0)
            return strerror(errno);
    }
    listener->socket = socket(AF_UNIX, STREAM, 0);
    if (listener->socket < 0 || bind(listener->socket, &listener->address.any, length) != 0 ||
        lstat(path, &listener->file) != 0)
        return strerror(errno);
    listener->made_file = true;
    if (chmod(path, S_IRUSR | S_IWUSR) != 0 || listen(listener->socket, SOMAXCONN) != 0)
        return strerror(errno);
    return NULL;
}

static const char *listen_ipc(struct listener *listener)
{
    int lock = lock_directory(listener->bound.name);
    const char *fault = bind_path(listener);
    if (lock >= 0) {
        (void)flock(lock, LOCK_UN);
        close(lock);
    }
    return fault;
}

void listener_remove_remains(const struct endpoint *endpoint)
{
    const char *path = endpoint->name;
    if (endpoint->tcp || fnmatch("*/dgc-??????" SOCKET_NAME, path, 0) != 0)
        return;
    char directory[ENDPOINT_NAME_SIZE];
    struct stat file;
    directory_of(path, directory);
    if (lstat(directory, &file) == 0 && file.st_mode == PRIVATE_MODE && file.st_uid == geteuid() &&
        lstat(path, &file) == 0 && S_ISSOCK(file.st_mode) && unlink(path) == 0)
        (void)rmdir(directory);
}

/* --- tcp --- */

static const char *bind_host(struct listener *listener, const char *host, int family)
{
    const int on = 1, off = 0;
    char port[sizeof "65535"];
    (void)snprintf(port, sizeof port, "%u", listener->bound.port);
    struct addrinfo *found, hints = {.ai_family = family, .ai_socktype = SOCK_STREAM};
    int status = getaddrinfo(host, port, &hints, &found);
    if (status != 0)
        return gai_strerror(status);

    socklen_t length = sizeof listener->address;
    int made = socket(family, STREAM, 0);
    bool listening =
        made >= 0 && setsockopt(made, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        (family == AF_INET || setsockopt(made, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off) == 0) &&
        bind(made, found->ai_addr, found->ai_addrlen) == 0 && listen(made, SOMAXCONN) == 0 &&
        getsockname(made, &listener->address.any, &length) == 0;
    const char *fault = listening ? NULL : strerror(errno);
    freeaddrinfo(found);
    if (listening) {
        listener->socket = made;
        listener->bound.port = socket_address_port(&listener->address);
    } else if (made >= 0) {
        close(made);
    }
    return fault;
}

static bool has_address(const char *host, int family)
{
    struct addrinfo *found, hints = {.ai_family = family, .ai_socktype = SOCK_STREAM};
    if (getaddrinfo(host, NULL, &hints, &found) != 0)
        return false;
    freeaddrinfo(found);
    return true;
}

/* A name with both kinds of address means the IPv4 one, which is also what peers try first. */
static const char *listen_tcp(struct listener *listener)
{
    const char *host = listener->bound.name;
    if (strcmp(host, "*") == 0)
        return bind_host(listener, "::", AF_INET6) ? bind_host(listener, "0.0.0.0", AF_INET) : NULL;
    return bind_host(listener, host, has_address(host, AF_INET) ? AF_INET : AF_INET6);
}

enum net_status listener_open(struct listener *listener, const struct endpoint *endpoint,
                              char error[NET_ERROR_SIZE])
{
    *listener = (struct listener){.socket = -1};
    if (endpoint)
        listener->bound = *endpoint;
    else if (!make_private_directory(listener, secure_getenv("TMPDIR")) &&
             !make_private_directory(listener, "/tmp") &&
             !make_private_directory(listener, secure_getenv("XDG_RUNTIME_DIR")))
        return net_error(error, NET_SYSTEM,
                         "cannot make a directory for the ipc endpoint: %s; set TMPDIR",
                         strerror(errno));

    const char *fault = listener->bound.tcp ? listen_tcp(listener) : listen_ipc(listener);
    if (!fault)
        return NET_OK;
    char text[NET_ENDPOINT_SIZE];
    endpoint_format(&listener->bound, text);
    net_explain(error, "cannot listen on %s: %s", text, fault);
    listener_close(listener);
    return NET_SYSTEM;
}

void listener_close(struct listener *listener)
{
    const char *path = listener->bound.name;
    struct stat file;
    if (listener->made_file && lstat(path, &file) == 0 && file.st_dev == listener->file.st_dev &&
        file.st_ino == listener->file.st_ino)
        (void)unlink(path);
    if (listener->made_directory) {
        char directory[ENDPOINT_NAME_SIZE];
        directory_of(path, directory);
        (void)rmdir(directory);
    }
    if (listener->socket >= 0)
        close(listener->socket);
    listener->socket = -1;
    listener->made_file = listener->made_directory = false;
}
