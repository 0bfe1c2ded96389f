# The holder's side of the tables, sequences, generators and streams of any language. An operation
# that the owner has not opened raises an `Error` that is `no_method?`, except for `Stream#close`.
require "./proxy"

module DGC
  # Fetches its items in batches, which grow.
  class Generator(T)
    include Iterator(T)

    private FIRST_BATCH =   8
    private LAST_BATCH  = 512

    @fetched = Deque(T).new
    @batch : Int32 = FIRST_BATCH
    @is_over = false

    def initialize(@remote : Remote)
    end

    def next : T | Iterator::Stop
      fetch if @fetched.empty? && !@is_over
      @fetched.shift { stop }
    end

    private def fetch : Nil
      @fetched.concat(@remote.call(Array(T), "next", @batch))
      @batch = Math.min(2 * @batch, LAST_BATCH)
      @is_over = @fetched.empty?
    end
  end

  # What a proxy has if its object answers "iterate".
  module Iteration(T)
    include Enumerable(T)
    include Iterable(T)

    def each : Generator(T)
      remote.call(Generator(T), "iterate")
    end

    def each(& : T ->) : Nil
      each.each { |item| yield item }
    end
  end

  struct Table(K, V)
    include Iteration({K, V})
    include Proxy

    # The default that tells a missing key from one whose value is nil.
    private ABSENT = "dgc.absent"

    def fetch(key : K, & : K -> U) : V | U forall U
      value = remote.dgc_async(Nil, "get", Arguments.of({key, ABSENT})).outcome.wait(nil)
      value.text? == ABSENT ? yield key : Decoder(V, Strict).decode(value)
    end

    def [](key : K) : V
      fetch(key) { raise KeyError.new("Missing table key: #{key.inspect}") }
    end

    def []?(key : K) : V?
      fetch(key) { nil }
    end

    def []=(key : K, value : V) : V
      remote.call(Nil, "put", key, value)
      value
    end

    def delete(key : K) : Nil
      remote.call(Nil, "remove", key)
    end

    def size : Int32
      remote.call(Int32, "size")
    end
  end

  struct Sequence(T)
    include Iteration(T)
    include Proxy

    def [](index : Int32) : T
      remote.call(T, "get", index)
    end

    def []=(index : Int32, item : T) : T
      remote.call(Nil, "put", index, item)
      item
    end

    def size : Int32
      remote.call(Int32, "size")
    end
  end

  # Each read and each write is a call.
  class Stream < IO
    include Proxy

    # A text port counts characters, so it may give more bytes than were asked for.
    @surplus = Bytes.empty

    def read(slice : Bytes) : Int32
      return 0 if slice.empty?
      @surplus = remote.call(Bytes | String | Nil, "read", slice.size).try(&.to_slice) || @surplus if @surplus.empty?
      count = Math.min(slice.size, @surplus.size)
      slice.copy_from(@surplus[0, count])
      @surplus += count
      count
    end

    def gets(chomp : Bool = true) : String?
      return gets('\n', chomp: chomp) unless chomp && @surplus.empty?
      line = remote.call(Bytes | String | Nil, "read-line")
      line.is_a?(Bytes) ? String.new(line) : line
    end

    # As text where it is, since the port may take nothing else.
    def write(slice : Bytes) : Nil
      text = String.new(slice)
      remote.call(Nil, "write", text.valid_encoding? ? text : slice) unless slice.empty?
    end

    # An owner that has not opened "close" keeps its stream open.
    def close : Nil
      remote.call(Nil, "close")
    rescue error : DGC::Error
      raise error unless error.status.no_method?
    end
  end
end
