// Cap'n Proto's two-party RPC, through its EzRpc classes.
#include <capnp/ez-rpc.h>

#include <cstdio>
#include <string>

#include "bench/calls.h"
#include "bench/service.capnp.h"

namespace
{

long objects_destroyed;

struct CountedObject final : Object::Server {
    ~CountedObject()
    {
        objects_destroyed++;
    }
};

struct NullService final : Service::Server {
    kj::Promise<void> null(NullContext) override
    {
        return kj::READY_NOW;
    }

    kj::Promise<void> take(TakeContext context) override
    {
        KJ_REQUIRE(context.getParams().hasObject());
        return kj::READY_NOW;
    }

    kj::Promise<void> next(NextContext context) override
    {
        context.getResults().setService(kj::heap<NullService>());
        return kj::READY_NOW;
    }
};

// The process is killed with these in use.
capnp::EzRpcServer *server;
capnp::EzRpcClient *client;
Service::Client *service;

bool is_tcp(const std::string &endpoint)
{
    return endpoint.rfind("tcp://", 0) == 0;
}

std::string address_of(const std::string &endpoint)
{
    std::string rest = endpoint.substr(sizeof "tcp://" - 1);
    return is_tcp(endpoint) ? rest.substr(0, rest.find(":*")) : "unix:" + rest;
}

void start_server(const char *wanted, char *endpoint, size_t size)
{
    server = new capnp::EzRpcServer(kj::heap<NullService>(), address_of(wanted).c_str());
    unsigned port = server->getPort().wait(server->getWaitScope());
    if (is_tcp(wanted))
        snprintf(endpoint, size, "tcp://%s:%u", address_of(wanted).c_str(), port);
    else
        snprintf(endpoint, size, "%s", wanted);
}

void serve()
{
    kj::NEVER_DONE.wait(server->getWaitScope());
}

void start_client(const char *endpoint)
{
    client = new capnp::EzRpcClient(address_of(endpoint).c_str());
    service = new Service::Client(client->getMain<Service>());
}

kj::Promise<void> start_call(load load)
{
    if (load != WITH_REFERENCES)
        return service->nullRequest().send().ignoreResult();
    auto request = service->takeRequest();
    request.setObject(kj::heap<CountedObject>());
    return request.send().ignoreResult();
}

// One of the calls in flight, and all that take its place.
kj::Promise<void> keep_calling(load load, long &unsent, long &answered)
{
    if (unsent-- <= 0)
        return kj::READY_NOW;
    return start_call(load).then([load, &unsent, &answered] {
        answered++;
        return keep_calling(load, unsent, answered);
    });
}

long call_chain()
{
    kj::Vector<capnp::RemotePromise<Service::NextResults>> results(DEPENDENT_CALLS);
    for (int i = 0; i < DEPENDENT_CALLS; i++)
        results.add((i == 0 ? *service : results.back().getService()).nextRequest().send());
    return results.back().wait(client->getWaitScope()).hasService();
}

long call(load load, long count)
{
    long answered = 0;
    if (load == DEPENDENT) {
        for (long i = 0; i < count; i++)
            answered += call_chain();
        return answered;
    }
    kj::Vector<kj::Promise<void>> chains;
    for (int i = 0; i < (load == ONE_AT_A_TIME ? 1 : IN_FLIGHT); i++)
        chains.add(keep_calling(load, count, answered).eagerlyEvaluate(nullptr));
    kj::joinPromises(chains.releaseAsArray()).wait(client->getWaitScope());
    return answered;
}

long reclaimed()
{
    client->getWaitScope().poll();
    return objects_destroyed;
}

} // namespace

const call_system capnp_calls = {start_server, serve, start_client, call, reclaimed};
