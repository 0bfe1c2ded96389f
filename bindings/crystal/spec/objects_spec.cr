require "./spec_helper"

describe DGC::Shared do
  it "gives callers a typed proxy" do
    account = lab.open("ada")
    typeof(account).should eq Account::Proxy
    typeof(account.deposit(1)).should eq Int32
    account.deposit(40).should eq 40
    account.owner_name = "grace"
    account.owner_name.should eq "grace"
    account.to_a.should eq [40]
    lab.open_several(["ada", ""]).transform_values(&.try(&.owner_name)).should eq({"ada" => "ada", "" => nil})
  end

  it "opens only what it names, and lists that" do
    account = lab.open("ada").remote
    expect_failure(:no_method) { account.call("empty") }
    expect_failure(:no_method) { account.call("history") }
    account.class_name.should eq "Account"
    account.methods.should eq({
      "owner-name" => "-> string", "set-owner-name" => "string owner_name",
      "deposit" => "int32_t amount -> int32_t", "iterate" => "-> value",
    })
  end

  it "lets a subclass name its own methods, and an abstract class describe any object" do
    Vault.new("ada").proxy.remote.methods.keys.should eq ["empty"]
    lab.open("ada").remote.to(Depository::Proxy).deposit(2).should eq 2.0
  end

  it "has one reference, which comes home as the object" do
    ours = Account.new("ada")
    lab.remote.call(Account, "echo", ours).should be ours
    lab.remote.call(Account::Proxy, "echo", ours).should eq ours.proxy
    lab.pay_into(ours).should eq 5
    ours.proxy.deposit(1).should eq 6
    lab.audit(lab.open("grace").tap(&.deposit(3))).should eq [3]
    expect_failure(:handler) { lab.audit(ours.proxy) }.name.should eq "dgc.mismatch"
  end

  it "is labelled without being asked" do
    lab.describe(lab.open("ada")).should contain "Account"
    lab.describe(lab.open_several(["ada"])["ada"].not_nil!).should contain "savings of ada"
    Savings.new("é" * 300).proxy.inspect.should contain "savings of é"
    DGC::Remote.for(->(number : Int32) { number }).inspect.should contain "Proc(Int32, Int32)"
    table = DGC.share({1 => 2}, :get, label: "prices")
    DGC.collect
    table.inspect.should contain "prices"
  end

  it "takes named arguments as keywords, and its own defaults" do
    lab.schedule("a").should eq "a Low 1 0"
    lab.schedule("a", :very_high, run_at: 5).should eq "a VeryHigh 1 5"
    lab.schedule("a", tries: 3).should eq "a Low 3 0"
    lab.remote.call(:schedule, DGC::Keyword.new("run-at"), 5, DGC::Keyword.new("job"), "b").should eq "b Low 1 5"
    lab.echo(DGC::Any.new(DGC::Keyword.new("value"))).raw.should eq DGC::Keyword.new("value")
  end

  it "refuses arguments that do not fit" do
    error = expect_failure(:handler) { lab.remote.call("divide", 1, "2") }
    {error.name, error.value}.should eq({"dgc.mismatch", 2})
    error.message.should eq "divide: argument 2 (divisor) must be Int32, not string"
    expect_raises(DGC::Error, "is missing") { lab.remote.call("divide", 1) }
    expect_raises(DGC::Error, "takes 2 arguments") { lab.remote.call("divide", 1, 2, 3) }
    expect_raises(DGC::Error, "names no parameter") { lab.remote.call("schedule", "a", tries: 1, urgency: 5) }
    expect_raises(DGC::Error, "given twice") { lab.remote.call("schedule", "a", job: "b") }
  end
end

describe Proc do
  it "goes by reference, as a block does" do
    heard = [] of Int32
    lab.count(3) { |number| heard << number; "<#{number}>" }.should eq %w(<1> <2> <3>)
    heard.should eq [1, 2, 3]
    lab.adder(2).call(3).should eq 5
  end

  it "keeps its identity" do
    ours, theirs = ->(number : Int32) { -number }, lab.adder(1)
    lab.same?(ours, ours).should be_true
    lab.same?(ours, theirs).should be_false
    lab.echo_proc(ours).should eq ours
    lab.echo_proc(theirs).should eq theirs
    DGC::Remote.for(theirs).host.should eq lab.remote.host
  end
end

describe "DGC.share" do
  it "shares a table" do
    table = lab.table(writable: true)
    table["b"] = 2
    {table["b"], table["nothing"], table["c"]?, table.size}.should eq({2, nil, nil, 3})
    expect_raises(KeyError) { table["c"] }
    table.delete("nothing")
    table.to_h.should eq({"a" => 1, "b" => 2})
  end

  it "opens only what the owner names" do
    table = lab.table(writable: false)
    table.remote.methods.keys.should eq ["get"]
    expect_failure(:no_method) { table["a"] = 0 }
    DGC.share([1]).remote.methods.should be_empty
    expect_raises(ArgumentError, "no operation push") { DGC.share([1], :push) }
  end

  it "shares an array, which comes home as itself" do
    array = (1..1000).to_a
    sequence = DGC.share(array, :get, :put, :size, :iterate)
    sequence[0] = 0
    {sequence[1], sequence.size, sequence.to_a}.should eq({2, 1000, array})
    expect_raises(IndexError) { sequence[1000] }
    lab.remote.call(Array(Int32), "echo", sequence).should be array
  end

  it "iterates over a snapshot of a table" do
    hash = (0...100).to_h { |key| {key, key} }
    table, seen = DGC.share(hash, :iterate, :remove, :put), [] of Int32
    table.each do |(key, value)|
      seen << key
      table.delete(key)
      table[key + 1000] = value if key < 100
    end
    seen.should eq (0...100).to_a
  end

  it "iterates over a snapshot of an array" do
    array = (0...100).to_a
    DGC.share(array, :iterate).map { |item| array.shift; item }.should eq (0...100).to_a
  end

  it "iterates in batches, and delivers the items before a failure" do
    squares, calls = lab.squares(failing_at: 1001), DGC.stats["calls_sent"]
    squares.first(1000).to_a.should eq (1..1000).map { |number| number * number }
    (DGC.stats["calls_sent"] - calls).should be < 10
    expect_raises(IndexError) { squares.next }
    lab.sum((1..100).each).should eq 5050
  end

  it "shares an IO, whose end ends a read loop" do
    lab.read_lines(DGC.share(IO::Memory.new("one\n\ntwo"), :read_line)).should eq ["one", "", "two"]
    bytes, copy = Random.new(1).random_bytes(100_000), IO::Memory.new
    lab.copy(DGC.share(IO::Memory.new(bytes), :read), DGC.share(copy, :write, :close))
    {copy.to_slice, copy.closed?}.should eq({bytes, true})
  end
end

describe "DGC.expose" do
  it "gives methods to any object" do
    text = IO::Memory.new
    exposed = DGC.expose(text, add_word: ->(word : String) { (text << word).size })
    remote = lab.remote.call(DGC::Remote, "echo", exposed)
    remote.call(:add_word, "abc").should eq 3
    DGC.original(remote, IO::Memory).should be text
    DGC.original(remote, String).should be_nil
  end
end
