require "./spec_helper"

# As another language's port, which gives text or bytes as it likes.
private def port_with(**methods) : DGC::Stream
  DGC.expose(Random.new, **methods).to(DGC::Stream)
end

describe DGC::Stream do
  it "keeps the bytes beyond those it asked a text owner for" do
    chars = "éé\nü€".chars
    stream = port_with(read: ->(count : Int32) { chars.empty? ? DGC::Eof.new : chars.shift(count).join })
    stream.read(Bytes.new(2)).should eq 2
    {stream.gets, stream.read_char, stream.gets_to_end}.should eq({"é", 'ü', "€"})
  end

  it "takes a line as bytes" do
    port_with(read_line: ->{ "hé".to_slice }).gets.should eq "hé"
  end

  it "ignores a close that is not open, and no other failure" do
    io = IO::Memory.new("x")
    DGC.share(io, :read).close
    io.closed?.should be_false
    expect_failure(:handler) { port_with(close: ->{ raise DGC::Error.new(:handler) if io; nil }).close }
  end
end

describe "a shared IO" do
  it "takes text and bytes alike" do
    io = IO::Memory.new
    remote = DGC.share(io, :write).remote
    {"é", Bytes[0xc3], Bytes[0xa9]}.each { |data| remote.call("write", data) }
    io.to_s.should eq "éé"
  end

  it "gives what is there without waiting" do
    IO.pipe do |reader, writer|
      writer << "hé"
      DGC.share(reader, :read).remote.call(Bytes, "read", 100).should eq "hé".to_slice
    end
  end

  it "gives the rest of a line after part of a character" do
    stream = DGC.share(IO::Memory.new("été\n"), :read, :read_line)
    {stream.read_byte, stream.gets}.should eq({0xc3, "\xa9té"})
  end

  it "reads characters if it has an encoding, without waiting" do
    IO.pipe do |reader, writer|
      reader.set_encoding("ISO-8859-1")
      writer.write "été\nçà".encode("ISO-8859-1")
      remote = DGC.share(reader, :read, :read_line).remote
      remote.call(String, "read", 2).should eq "ét"
      remote.call(String, "read-line").should eq "é"
      remote.call(String, "read", 100).should eq "çà"
      writer.close
      remote.call(DGC::Eof, "read", 1).should eq DGC::Eof.new
    end
  end

  it "decodes bytes if it has an encoding, and keeps a split character" do
    io = IO::Memory.new.tap &.set_encoding("UTF-16LE")
    stream = DGC.share(io, :write)
    stream << "é"
    "a€😀".to_slice.each_slice(2) { |bytes| stream.write Bytes.new(bytes.size) { |index| bytes[index] } }
    io.to_slice.should eq "éa€😀".encode("UTF-16LE")
    expect_raises(ArgumentError) { stream.write Bytes[0xff] }
  end
end
