# What the specs call in another process.

enum Priority
  Low
  VeryHigh
end

record Point, x : Int32, y_offset : Float64, tags : Array(String) = ["none"] do
  include DGC::Record
end

# The shard has a class of this name too.
class Node
  include DGC::Record

  getter rest : Node?

  def initialize(@rest : Node?)
  end
end

module Shop
  class QueueFull < Exception
    class_property constructed = 0

    getter limit : Int32
    getter queue_name : String

    def initialize(@limit : Int32, @queue_name : String)
      QueueFull.constructed += 1
      super("#{queue_name} is full")
    end
  end

  class Awkward < Exception
    getter code : Int32 = 0
    getter lock : Mutex? = nil
    getter circular : Array(DGC::Any)? = nil
    getter huge : String? = nil

    def spoil : self
      @code, @lock, @huge = 7, Mutex.new, "x" * 2_000_000
      @circular = ([] of DGC::Any).tap { |list| list << DGC::Any.new(list) }
      self
    end
  end

  class Unmatched < Exception
    def initialize(@pattern : Regex)
      super("no match")
    end
  end

  private record Clearance

  private class Secret < Exception
    @level = 3
  end

  # It must only compile.
  class WithPrivateField < Exception
    @clearance : Clearance?
    @clearances = [] of Clearance
    @retry : Proc(Clearance, Nil)?
  end

  def self.raise_secret : NoReturn
    raise Secret.new("hush")
  end
end

class Account
  include DGC::Shared

  property owner_name : String
  getter history = [] of Int32
  share :owner_name, :owner_name=

  def initialize(@owner_name : String)
  end

  share def deposit(amount : Int32) : Int32
    (@history << amount).sum
  end

  share def each : Iterator(Int32)
    @history.each
  end

  def empty : Nil
    @history.clear
  end
end

class Savings < Account
  def dgc_label : String
    "savings of #{owner_name}"
  end
end

class Vault < Account
  include DGC::Shared

  share :empty
end

# As one would describe an account that is written in another language.
abstract class Depository
  include DGC::Shared

  share abstract def deposit(amount : Int64) : Float64
end

# One link of a cycle or of a list.
class Cell
  include DGC::Shared

  class_getter finalized = Atomic(Int32).new(0)

  property other : DGC::Remote?
  getter id : Int32
  share :id, :other, :other=

  def initialize(@id : Int32, @other : DGC::Remote? = nil)
  end

  def finalize : Nil
    @@finalized.add(1)
  end
end

# Whichever way a marker goes, each node leaves an array on its stack, so libgc's would overflow.
class Chain
  include DGC::Shared

  getter before : Array(String)
  getter rest : Chain?
  getter after : Array(String)

  def initialize(text : String, @rest : Chain?)
    @before, @after = [text], [text]
  end

  # The nodes that still have their own number, counted from the far end.
  share def count_intact(length : Int32) : Int32
    node, intact = self.as(Chain?), 0
    length.downto(1) do |number|
      break unless node
      intact += 1 if node.before == [number.to_s] && node.after == node.before
      node = node.rest
    end
    intact
  end
end

class Lab
  include DGC::Shared

  @kept = Array(DGC::Remote).new(100) # never moved, so no stale copy holds them all
  @gate = Channel(Int32).new
  @promise : DGC::Promise(Int32)?
  @log = [] of Int32
  @table = {"a" => 1, "nothing" => nil}
  @ballast = [] of Bytes

  # ---- Data ----

  share def echo(value : DGC::Any) : DGC::Any
    value
  end

  share def divide(dividend : Int32, divisor : Int32) : {Int32, Int32}
    dividend.divmod(divisor)
  end

  share def schedule(job : String, priority : Priority = :low, tries : Int64 = 1, *, run_at : Int32 = 0) : String
    "#{job} #{priority} #{tries} #{run_at}"
  end

  # ---- Objects ----

  share def open(owner : String) : Account
    Account.new(owner)
  end

  share def open_several(owners : Array(String)) : Hash(String, Account?)
    owners.to_h { |owner| {owner, owner.empty? ? nil : Savings.new(owner).as(Account)} }
  end

  share def audit(account : Account) : Array(Int32)
    account.history
  end

  share def pay_into(account : Account::Proxy) : Int32
    account.deposit(5)
  end

  share def describe(account : Account) : String
    account.proxy.inspect
  end

  share def count(limit : Int32, &block : Int32 -> String) : Array(String)
    (1..limit).map { |number| yield number }
  end

  share def adder(amount : Int32) : Int32 -> Int32
    ->(number : Int32) { number + amount }
  end

  share def same?(one : Int32 -> Int32, other : Int32 -> Int32) : Bool
    one == other
  end

  share def echo_proc(proc : Int32 -> Int32) : Int32 -> Int32
    proc
  end

  share def table(writable : Bool) : DGC::Table(String, Int32?)
    writable ? DGC.share(@table, :get, :put, :remove, :size, :iterate) : DGC.share(@table, :get)
  end

  share def squares(failing_at : Int32) : Iterator(Int32)
    (1..).each.map { |number| number == failing_at ? raise IndexError.new : number * number }
  end

  share def sum(numbers : DGC::Generator(Int32)) : Int32
    numbers.sum
  end

  share def read_lines(io : IO) : Array(String)
    io.each_line.to_a
  end

  share def copy(from : IO, to : IO) : Nil
    IO.copy(from, to)
    to.close
  end

  # ---- Errors ----

  share def fail(how : String) : Nil
    raise Shop::QueueFull.new(100, "jobs") if how == "full"
    raise Shop::Awkward.new("odd \xff text").spoil if how == "awkward"
    Shop.raise_secret
  end

  # As a handler of another language would.
  share def fail_as(name : String, details : DGC::Any) : Nil
    raise DGC::Error.new(:handler, "from afar", name, DGC::Encoder(DGC::Strict).new.encode(details))
  end

  share def relay(&block : ->) : Nil
    yield
  end

  share def fill_heap(piece_bytes : Int32) : Nil
    pieces = [] of Bytes
    loop { pieces << Bytes.new(piece_bytes) }
  end

  # The heap is still full when the call is answered, and until a while afterwards.
  share def fill_heap_and_linger : Nil
    spawn(same_thread: true) do
      sleep 100.milliseconds
      @ballast.clear
    end
    Fiber.yield
    @ballast = Array(Bytes).new(500_000)
    size = 4096
    loop do
      @ballast << Bytes.new(size)
    rescue full : DGC::OutOfMemory
      raise full if (size //= 2) == 0
    end
  end

  # ---- Waiting ----

  share def wait_at_gate : Int32
    @gate.receive
  end

  share def open_gate(number : Int32) : Nil
    @gate.send(number)
  end

  share def wait_until_cancelled(&started : ->) : Nil
    yield
    until DGC.cancelled?
      sleep 1.millisecond
    end
    @gate.send(-1)
  end

  share def promised : DGC::Promise(Int32)
    @promise = DGC::Promise(Int32).new
  end

  share def settle(number : Int32) : Bool
    promise = @promise.not_nil!
    return false if promise.abandoned?
    number < 0 ? promise.reject(IndexError.new) : promise.resolve(number)
    true
  end

  share def forgotten : DGC::Promise(Int32)
    DGC::Promise(Int32).new
  end

  share def forward(account : Account::Proxy) : DGC::Future(Int32)
    account.async.deposit(9)
  end

  share def open_later(owner : String) : Account
    Account.new("#{owner} #{@gate.receive}")
  end

  share def append(number : Int32) : Int32
    (@log << number).size
  end

  share def log : Array(Int32)
    @log
  end

  share def who_calls : DGC::Peer?
    DGC.caller
  end

  # ---- Collection ----

  share def cell(id : Int32, other : DGC::Remote) : Cell
    Cell.new(id, other)
  end

  share def keep(object : DGC::Remote) : Nil
    @kept << object
  end

  share def let_go : Nil
    @kept.clear
  end

  share def finalized : Int32
    Cell.finalized.get
  end

  share def collect : Hash(String, UInt64)
    DGC.collect
    DGC.stats
  end

  share def chain(length : Int32) : Chain
    (2..length).reduce(Chain.new("1", nil)) { |rest, number| Chain.new(number.to_s, rest) }
  end

  # Fibers on every thread allocate, switch and collect. Gives the number of threads that took part.
  share def churn(rounds : Int32) : Int32
    done = Channel(UInt64).new
    4.times do |fiber|
      spawn do
        rounds.times do |round|
          Array.new(2000) { |number| Chain.new("-#{number}", nil) }
          round % 2 == 0 ? GC.collect : DGC.collect if round % 4 == fiber
          Fiber.yield
        end
        done.send(Thread.current.object_id)
      end
    end
    Array.new(4) { done.receive }.uniq.size
  end

  share def redeem(ticket : String) : String
    DGC.redeem(ticket, Account::Proxy).owner_name
  end
end
