# The owner's end of a stream.

class IO
  # :nodoc:
  #
  # Whether a character is decoded already, so that reading it cannot wait.
  def dgc_char_ready? : Bool
    (decoder = @decoder) ? !decoder.out_slice.empty? : false
  end
end

# :nodoc:
#
# Text and bytes stand for each other as UTF-8. So only an `IO` with another encoding needs text, and
# any other deals in bytes.
class DGC::Port
  MAX_READ = 1 << 20

  # The start of a character whose other bytes are still to be written.
  @split = Bytes.empty

  def initialize(@io : IO)
  end

  def read_line : String | Bytes | Eof
    return Eof.new unless line = @io.gets
    line.valid_encoding? ? line : line.to_slice
  end

  # Waits only for the first item.
  def read(count : Int64) : String | Bytes | Eof
    return Bytes.empty if count <= 0
    limit = Math.min(count, MAX_READ).to_i
    items = text? ? read_chars(limit) : read_bytes(limit)
    items.empty? ? Eof.new : items
  end

  def write(data : Bytes) : Nil
    text? ? write_chars(data) : @io.write(data)
    @io.flush
  end

  # Half a character is invalid text, which the `IO` refuses or skips.
  def close : Nil
    rest, @split = @split, Bytes.empty
    @io.write_string(rest) unless rest.empty?
  ensure
    @io.close
  end

  private def text? : Bool
    @io.encoding != "UTF-8"
  end

  private def read_bytes(limit : Int32) : Bytes
    buffer = Bytes.new(limit)
    buffer[0, @io.read(buffer)]
  end

  private def read_chars(limit : Int32) : String
    String.build do |text|
      limit.times do
        text << (@io.read_char || break)
        break unless @io.dgc_char_ready?
      end
    end
  end

  private def write_chars(data : Bytes) : Nil
    data = (String.new(@split) + String.new(data)).to_slice unless @split.empty?
    whole = data.size - split_size(data)
    @split = (data + whole).dup
    @io.write_string(data[0, whole])
  end

  # A character's first byte has as many leading ones as the character has bytes. The others have one.
  private def split_size(data : Bytes) : Int32
    1.upto(Math.min(3, data.size)) do |size|
      ones = (~data[-size]).leading_zeros_count
      return size < ones <= 4 ? size : 0 unless ones == 1
    end
    0
  end
end
