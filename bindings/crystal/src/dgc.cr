require "./dgc/runtime/*"
require "./dgc/data/*"
require "./dgc/calls/*"
require "./dgc/objects/*"

# References to objects in other processes, with garbage cycles across them collected.
#
# `DGC.start` makes this process a node. A class opts in with `DGC::Shared`, and procs need nothing.
# Each incoming call runs in a fiber of its own, and waiting for a call blocks only the fiber.
module DGC
  # One start of one process.
  alias Peer = UInt64

  # Starts the node and returns its endpoint. The options are those of the C library, such as
  # `endpoint: "ipc:///tmp/shop"`. Handlers run on the thread that calls this.
  def self.start(**options) : String
    settings = {} of String => String
    options.each { |name, value| settings[name.to_s] = value.to_s }
    Node.start(settings)
    endpoint
  end

  # Releases all that this process holds or hosts. Fibers that wait for a call get an `Error`.
  def self.stop : Nil
    Node.current?.try &.stop
  end

  # What others pass to `lookup`.
  def self.endpoint : String
    String.new(LibDGC.endpoint || raise Error.new(:not_started))
  end

  # Offers anything that goes by reference under a name. It is a root until it is withdrawn.
  def self.publish(name : String, object) : Nil
    Error.check LibDGC.publish(name.check_no_null_byte, Remote.for(object))
  end

  def self.withdraw(name : String) : Nil
    Error.check LibDGC.withdraw(name.check_no_null_byte)
  end

  # Fetches a published object as a *type*, such as `Account::Proxy` or `Proc(Int32, String)`.
  def self.lookup(endpoint : String, name : String, type : T.class) : T forall T
    lookup_async(endpoint, name, type).get
  end

  def self.lookup(endpoint : String, name : String) : Remote
    lookup(endpoint, name, Remote)
  end

  def self.lookup_async(endpoint : String, name : String, type : T.class) : Future(T) forall T
    Error.check LibDGC.lookup_async(endpoint.check_no_null_byte, name.check_no_null_byte, out future)
    Future(T).new(Outcome.new(future))
  end

  # A reference as a line of text, which any admitted process can `redeem` once.
  def self.ticket(object, lifetime : Time::Span? = 1.minute) : String
    Error.check LibDGC.ticket(Remote.for(object), Node.milliseconds(lifetime), out ticket)
    String.new(ticket)
  end

  def self.redeem(ticket : String, type : T.class) : T forall T
    Error.check LibDGC.redeem_async(ticket, out future)
    Future(T).new(Outcome.new(future)).get
  end

  def self.redeem(ticket : String) : Remote
    redeem(ticket, Remote)
  end

  def self.revoke(ticket : String) : Nil
    Error.check LibDGC.revoke(ticket)
  end

  # Limits each call that this fiber starts within the block.
  def self.with_timeout(timeout : Time::Span, & : -> T) : T forall T
    fiber = Fiber.current
    outer, fiber.dgc_timeout = fiber.dgc_timeout, timeout
    begin
      yield
    ensure
      fiber.dgc_timeout = outer
    end
  end

  # This node.
  def self.peer : Peer
    LibDGC.own_peer
  end

  # Who made the call that this fiber is handling.
  def self.caller : Peer?
    Fiber.current.dgc_call.try &.caller
  end

  # Whether the call that this fiber is handling was cancelled, timed out or lost its caller.
  def self.cancelled? : Bool
    call = Fiber.current.dgc_call
    call ? !call.reply.wanted? : false
  end

  # Sets the process's one callback for peers that join, fall silent, come back or fail.
  def self.on_peer(&callback : PeerEvent, Peer, String ->) : Nil
    tell = LibDGC::PeerCallback.new do |context, event, peer, endpoint|
      Node.from_library { DGC.tell_later(context, event, peer, String.new(endpoint)) }
    end
    Error.check LibDGC.on_peer(tell, Box.box(callback))
  end

  protected def self.tell_later(callback : Void*, event : PeerEvent, peer : Peer, endpoint : String) : Nil
    Node.current.enqueue ->{ Box(Proc(PeerEvent, Peer, String, Nil)).unbox(callback).call(event, peer, endpoint) }
  end

  # Whether a peer that has just failed stopped cleanly, and did not crash.
  def self.stopped?(peer : Peer) : Bool
    LibDGC.peer_stopped(peer)
  end

  # A persistent peer is never given up for silence.
  def self.set_persistent(peer : Peer, persistent : Bool = true) : Nil
    Error.check LibDGC.set_persistent(peer, persistent)
  end

  # Treats the peer as failed.
  def self.give_up(peer : Peer) : Nil
    Error.check LibDGC.give_up(peer)
  end

  # Collects here, and asks the peers to do so soon. Programs need not call it.
  def self.collect : Nil
    Error.check LibDGC.collect
  end

  # Reads a weak reference to an object that perhaps only other processes keep alive. After a plain
  # `WeakRef#value`, the remote objects that it reaches may be reclaimed.
  def self.regain(weak : WeakRef(T)) : T? forall T
    object = weak.dgc_value
    LibDGC.regained(object.as(Void*))
    object
  end

  # The library's counters, by name.
  def self.stats : Hash(String, UInt64)
    stats = {} of String => UInt64
    while name = LibDGC.stat_name(stats.size)
      Error.check LibDGC.stat(name, out value)
      stats[String.new(name)] = value
    end
    stats
  end
end
