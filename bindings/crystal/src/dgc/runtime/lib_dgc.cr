# The part of dgc.h that the shard uses. The header has the contracts.

module DGC
  # Why a call or another operation failed.
  enum Status
    Ok
    Handler
    NoMethod
    Invalid
    NoMemory
    System
    NotStarted
    Started
    Forked
    Thread
    NotFound
    Unreachable
    PeerFailed
    Gone
    Timeout
    Cancelled
    Interrupted
    Pending
    Limit
    Busy
    Protocol
    TicketDamaged
    TicketSpent
    TicketExpired
    Deadlock
    Mismatch
  end

  # What `DGC.on_peer` reports.
  enum PeerEvent
    Joined
    Away
    Back
    Failed
  end
end

# :nodoc:
@[Link("dgc", pkg_config: "bdw-dgc")]
lib LibDGC
  LIST_METHODS = "dgc.methods"

  enum Type
    Nothing
    Bool
    Int
    Float
    String
    Bytes
    Array
    Map
    Reference
    Invalid
  end

  # The pointer tells the compiler that libgc must scan whatever holds a value.
  union Data
    integer : Int64
    pointer : Void*
  end

  struct Value
    private_tag : UInt64
    private_data : Data
  end

  alias Status = DGC::Status
  alias PeerEvent = DGC::PeerEvent
  alias Ref = Void*
  alias Future = Void*
  alias Reply = Void*
  alias Options = Void*
  alias Size = LibC::SizeT
  alias Handler = (Void*, UInt8*, Value*, Size, Value*) -> Status
  alias DoneCallback = (Void*, Future) ->
  alias PeerCallback = (Void*, PeerEvent, UInt64, UInt8*) ->

  fun strerror = dgc_strerror(status : Status) : UInt8*
  fun last_error = dgc_last_error : UInt8*
  fun last_error_name = dgc_last_error_name : UInt8*
  fun last_error_value = dgc_last_error_value : Value
  fun fail = dgc_fail(format : UInt8*, ...) : Status
  fun fail_with = dgc_fail_with(name : UInt8*, value : Value, format : UInt8*, ...) : Status

  fun options_new = dgc_options_new : Options
  fun options_set = dgc_options_set(options : Options, name : UInt8*, value : UInt8*) : Status
  fun options_free = dgc_options_free(options : Options)
  fun start = dgc_start(options : Options) : Status
  fun stop = dgc_stop
  fun endpoint = dgc_endpoint : UInt8*
  fun serve = dgc_serve(timeout_ms : LibC::Int) : Status
  fun fd = dgc_fd : LibC::Int
  fun call_timeout = dgc_call_timeout : LibC::Int

  fun bool = dgc_bool(truth : Bool) : Value
  fun int = dgc_int(number : Int64) : Value
  fun float = dgc_float(number : Float64) : Value
  fun string = dgc_string_n(text : UInt8*, size : Size) : Value
  fun bytes = dgc_bytes(bytes : UInt8*, size : Size) : Value
  fun array = dgc_array(items : Value*, count : Size) : Value
  fun map = dgc_map(keys_and_values : Value*, pairs : Size) : Value
  fun reference = dgc_reference(ref : Ref) : Value
  fun tagged = dgc_tagged(tag : UInt8*, plain : Value, detail : Value) : Value

  fun type_of = dgc_type_of(value : Value) : Type
  fun as_bool = dgc_as_bool(value : Value) : Bool
  fun as_int = dgc_as_int(value : Value) : Int64
  fun as_float = dgc_as_float(value : Value) : Float64
  fun as_string = dgc_as_string(value : Value) : UInt8*
  fun as_bytes = dgc_as_bytes(value : Value) : UInt8*
  fun as_ref = dgc_as_ref(value : Value) : Ref
  fun length = dgc_length(value : Value) : Size
  fun item = dgc_item(value : Value, index : Size) : Value
  fun key = dgc_key(map : Value, index : Size) : Value
  fun tag = dgc_tag(value : Value) : UInt8*
  fun tag_detail = dgc_tag_detail(value : Value) : Value
  fun plain = dgc_plain(value : Value) : Value

  fun export = dgc_export(object : Void*, handler : Handler, ref : Ref*) : Status
  fun local = dgc_local(ref : Ref) : Void*
  fun ref_status = dgc_ref_status(ref : Ref) : Status
  fun describe = dgc_describe(ref : Ref, buffer : UInt8*, size : Size) : Size
  fun label = dgc_label(ref : Ref, label : UInt8*) : Status
  fun publish = dgc_publish(name : UInt8*, ref : Ref) : Status
  fun withdraw = dgc_withdraw(name : UInt8*) : Status
  fun lookup_async = dgc_lookup_async(endpoint : UInt8*, name : UInt8*, future : Future*) : Status
  fun ticket = dgc_ticket(ref : Ref, lifetime_ms : LibC::Int, ticket : UInt8**) : Status
  fun redeem_async = dgc_redeem_async(ticket : UInt8*, future : Future*) : Status
  fun revoke = dgc_revoke(ticket : UInt8*) : Status

  fun call_async = dgc_call_async(target : Ref, method : UInt8*, args : Value*, count : Size,
                                  timeout_ms : LibC::Int, future : Future*) : Status
  fun call_pipelined = dgc_call_pipelined(target : Future, method : UInt8*, args : Value*, count : Size,
                                          timeout_ms : LibC::Int, future : Future*) : Status
  fun await = dgc_await(future : Future, timeout_ms : LibC::Int, result : Value*) : Status
  fun cancel = dgc_cancel(future : Future) : Status
  fun on_done = dgc_on_done(future : Future, callback : DoneCallback, context : Void*) : Status

  fun defer = dgc_defer(reply : Reply*) : Status
  fun answer = dgc_answer(reply : Reply, result : Value) : Status
  fun answer_error = dgc_answer_error(reply : Reply, status : Status) : Status
  fun answer_future = dgc_answer_future(reply : Reply, future : Future) : Status
  fun reply_status = dgc_reply_status(reply : Reply) : Status

  fun own_peer = dgc_self : UInt64
  fun host = dgc_host(ref : Ref) : UInt64
  fun caller = dgc_caller : UInt64
  fun on_peer = dgc_on_peer(callback : PeerCallback, context : Void*) : Status
  fun set_persistent = dgc_set_persistent(peer : UInt64, persistent : Bool) : Status
  fun peer_stopped = dgc_peer_stopped(peer : UInt64) : Bool
  fun give_up = dgc_give_up(peer : UInt64) : Status

  fun collect = dgc_collect : Status
  fun regained = dgc_regained(object : Void*)
  fun stat = dgc_stat(name : UInt8*, value : UInt64*) : Status
  fun stat_name = dgc_stat_name(index : Size) : UInt8*
end
