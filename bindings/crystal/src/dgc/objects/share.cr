# The owner's side of objects that are shared as they are. Only the *operations* that are named are
# open. Each `share` makes a new reference, which comes home as the object itself.
# Iteration is over a snapshot, since holders may change the object between batches.
module DGC
  # The operations are `:get`, `:put`, `:remove`, `:size` and `:iterate`.
  def self.share(table : Hash(K, V), *operations, label : String? = nil) : Table(K, V) forall K, V
    adapter = Adapter.of(Hash(K, V), table, label)
    adapter.define("get", 2) do |call|
      table.fetch(call.argument(K, 0, Lenient)) { call.argument(Any, 1) if call.given?(1) }
    end
    adapter.define("put", 2) { |call| table[call.argument(K, 0, Lenient)] = call.argument(V, 1, Lenient); nil }
    adapter.define("remove", 1) { |call| table.delete(call.argument(K, 0, Lenient)); nil }
    adapter.define("size", 0) { table.size }
    adapter.define("iterate", 0) { table.to_a.each }
    Table(K, V).new(adapter.open_only(operations))
  end

  # The operations are `:get`, `:put`, `:size` and `:iterate`.
  def self.share(sequence : Array(T), *operations, label : String? = nil) : Sequence(T) forall T
    adapter = Adapter.of(Array(T), sequence, label)
    adapter.define("get", 1) { |call| sequence[call.argument(Int32, 0)] }
    adapter.define("put", 2) { |call| sequence[call.argument(Int32, 0)] = call.argument(T, 1, Lenient); nil }
    adapter.define("size", 0) { sequence.size }
    adapter.define("iterate", 0) { sequence.dup.each }
    Sequence(T).new(adapter.open_only(operations))
  end

  # The operations are `:read_line`, `:read`, `:write` and `:close`. Holders read bytes, or characters
  # if the encoding of *io* is not UTF-8.
  def self.share(io : IO, *operations, label : String? = nil) : Stream
    adapter = Adapter.of(IO, io, label || io.class.name)
    port = Port.new(io)
    adapter.define("read-line", 0) { port.read_line }
    adapter.define("read", 1) { |call| port.read(call.argument(Int64, 0)) }
    adapter.define("write", 1) { |call| port.write(call.argument(Bytes | String, 0).to_slice) }
    adapter.define("close", 0) { port.close }
    Stream.new(adapter.open_only(operations))
  end

  # For an object whose class cannot include `Shared`: its methods are the procs that are given. With
  # none it is a handle, to keep and pass back, and `DGC.original` gives the object again.
  #
  # ```
  # DGC.expose(random, roll: ->{ random.rand(1..6) })
  # ```
  def self.expose(_object object : T, **methods) : Remote forall T
    adapter = Adapter.of(T, object)
    methods.each { |name, proc| define_proc(adapter, name, proc) }
    adapter.dgc_export
  end

  private def self.define_proc(adapter : Adapter, name : Symbol, proc : Proc) : Nil
    wire_name = method_name(name)
    raise ArgumentError.new("two methods would be named #{wire_name}") if adapter.dgc_methods.has_key?(wire_name)
    adapter.define(wire_name) { |call| proc.dgc_apply(call) }
  end

  # The object of this process that `expose` was given, if it is a *type*.
  def self.original(remote : Remote, type : T.class) : T? forall T
    Adapter.original(LibDGC.reference(remote), T)
  end
end
