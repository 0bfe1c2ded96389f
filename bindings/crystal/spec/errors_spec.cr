require "./spec_helper"

private def fail_as(name : String, details) : Nil
  lab.fail_as(name, DGC::Any.from(details))
end

describe "an exception" do
  it "keeps its class and fields, without its constructor running" do
    constructed = Shop::QueueFull.constructed
    error = expect_raises(Shop::QueueFull, "jobs is full") { lab.fail("full") }
    {error.limit, error.queue_name, Shop::QueueFull.constructed}.should eq({100, "jobs", constructed})
    expect_raises(DivisionByZeroError) { lab.divide(1, 0) }
  end

  it "brings the frames of each process" do
    error = expect_raises(Shop::QueueFull) { lab.relay { lab.fail("full") } }
    frames = error.remote_backtrace.not_nil!
    frames.index!(&.includes?("lab.cr")).should be < frames.index!(&.includes?("errors_spec.cr"))
    frames.first.should contain "in 'fail'"
    error.backtrace.first.should start_with "(remote) "
    error.backtrace.size.should be > frames.size
  end

  it "is not lost with the fields that cannot be sent" do
    error = expect_raises(Shop::Awkward, "odd \uFFFD text") { lab.fail("awkward") }
    {error.code, error.lock, error.circular, error.huge}.should eq({7, nil, nil, nil})
  end

  it "is a DGC::Error if it cannot do without a field that cannot be sent" do
    error = expect_failure(:handler) { lab.relay { raise Shop::Unmatched.new(/a/) } }
    {error.name, error.message}.should eq({"unmatched", "no match"})
  end

  it "is a DGC::Error where its class cannot be named, also after another hop" do
    error = expect_failure(:handler) { lab.relay { lab.fail("secret") } }
    {error.name, error.message}.should eq({"secret", "hush"})
    {error.value["language"], error.value["type"], error.value["fields"]["level"], error.value["args"][0]}
      .should eq({"crystal", "Shop::Secret", 3, 3})
  end

  it "is rebuilt from another language by its name" do
    expect_raises(Shop::QueueFull, "from afar") do
      fail_as("queue-full", {language: "lisp", fields: {limit: 5, queue_name: "q"}})
    end.limit.should eq 5
    expect_raises(Shop::QueueFull) { fail_as("queue-full", {language: "guile", args: {6, "q"}}) }.limit.should eq 6
  end

  it "is not rebuilt in part, or as something else" do
    expect_failure(:handler) { fail_as("queue-full", {fields: {limit: 5}}) }
    expect_failure(:handler) { fail_as("queue-full", {fields: {limit: "five", queue_name: "q"}}) }
    expect_failure(:handler) { fail_as("queue-full", 100) }.value.should eq 100
    expect_failure(:handler) { fail_as("queue-full", {language: "crystal", type: "Other::QueueFull"}) }
    expect_failure(:handler) { fail_as("error", nil) }
  end
end

describe "a handler that runs out of heap" do
  it "fails its call, and leaves the node sound" do
    Peer.open({"GC_MAXIMUM_HEAP_SIZE" => "32M", "DGC_CPU_BUDGET_PERCENT" => "50"}) do |small|
      account = small.open("ada")
      {64, 4000, 1_000_000}.each_with_index(1) do |piece_bytes, round|
        expect_raises(DGC::Error, "out of memory") { small.fill_heap(piece_bytes) }
        account.deposit(1).should eq round
      end
      expect_raises(DGC::Error, "out of memory") { small.fill_heap_and_linger }
      eventually { (account.owner_name rescue nil) }
      account.deposit(1).should eq 4
      expect_cycles_to_go(small)
    end
  end
end
