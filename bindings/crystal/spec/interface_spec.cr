require "./spec_helper"

class Lamp
  include DGC::Shared

  property? lit : Bool = false
  share :lit?, :lit=

  share def turn_off! : Bool
    @lit = false
  end
end

describe "a method's name" do
  it "loses a final !, keeps a ?, and has set- for =" do
    lamp = Lamp.new.proxy
    lamp.remote.methods.keys.should eq %w(lit? set-lit turn-off)
    lamp.lit = true
    {lamp.lit?, lamp.turn_off!, lamp.async.turn_off!.get, lamp.lit?}.should eq({true, false, false, false})
  end

  it "is spelled so from a symbol too" do
    remote = Lamp.new.proxy.remote
    remote.call(:lit=, true)
    {remote.call(Bool, :lit?), remote.call(Bool, :turn_off!)}.should eq({true, false})
    DGC.expose(remote, turn_off!: ->{ 1 }).methods.keys.should eq ["turn-off"]
    expect_raises(ArgumentError, "sort") { DGC.expose(remote, sort: ->{ 1 }, sort!: ->{ 2 }) }
  end

  it "cannot be that of two shared methods" do
    compiler = Process.find_executable(ENV["CRYSTAL"]? || "crystal") || pending!("the compiler is not on the path")
    errors = IO::Memory.new
    Process.run(compiler, ["build", "--no-codegen", "--no-color", "#{__DIR__}/../tests/both_forms.cr"],
      env: {"CRYSTAL_CACHE_DIR" => SOCKETS}, error: errors)
    errors.to_s.should contain %(Deck#sort! cannot be shared: "sort" already stands for #sort)
  end
end

describe "the shard" do
  it "marks all but its public types :nodoc:" do
    documented = Dir["#{__DIR__}/../src/**/*.cr"].flat_map do |path|
      File.read(path).scan(/((?:^ *#[^\n]*\n)*)(?:^@\[[^\n]*\n)?^ {0,2}(?:class|struct|module|record|enum|lib) ([\w:]+)/m)
        .reject(&.[1].includes?(":nodoc:")).map(&.[2].lchop("DGC::"))
    end
    reopened = %w(Exception Fiber GC LibGC Object Proc Symbol WeakRef IO)
    inside_hidden = %w(Default Type Value)
    (documented.uniq - reopened - inside_hidden).sort.should eq %w(
      Any DGC Eof Error Future Generator Iteration Keyword Name OutOfMemory PeerEvent Promise Proxy Record
      Remote Sequence Shared Status Stream Table Target)
  end

  it "has public names for the library's enums" do
    {DGC::Status.name, DGC::PeerEvent.name}.should eq({"DGC::Status", "DGC::PeerEvent"})
  end
end
