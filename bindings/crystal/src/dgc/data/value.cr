# Reading and making the library's values, and the spelling of names in them.

module DGC
  # :nodoc:
  alias Value = LibDGC::Value

  # :nodoc:
  #
  # Crystal's `word_count` and `QueueFull` are "word-count" and "queue-full" to other processes.
  def self.hyphenate(name : String | Symbol) : String
    name.to_s.underscore.tr("_", "-")
  end

  # :nodoc:
  #
  # Its `title=` and `clear!` are "set-title" and "clear".
  def self.method_name(name : Symbol) : String
    text = hyphenate(name).rchop('!')
    text.ends_with?('=') && text[0].letter? ? "set-#{text.rchop}" : text
  end
end

# :nodoc:
struct LibDGC::Value
  # Any other tag stands for its plain form, which may have one of these.
  KNOWN_TAGS = {"symbol", "keyword", "char", "integer", "ratio", "complex", "single-float", "eof",
                "values", "crystal.set"}

  def self.string(text : String) : self
    LibDGC.string(text, text.bytesize)
  end

  def self.array(items : Array(self)) : self
    LibDGC.array(items, items.size)
  end

  def self.map(keys_and_values : Array(self)) : self
    LibDGC.map(keys_and_values, keys_and_values.size // 2)
  end

  def tagged(tag : String, detail : self = LibDGC::Value.new) : self
    LibDGC.tagged(tag, self, detail)
  end

  def kind : LibDGC::Type
    LibDGC.type_of(self)
  end

  def tagged?(tag : String? = nil) : Bool
    tag ? LibC.strcmp(LibDGC.tag(known), tag) == 0 : LibDGC.tag(self).value != 0
  end

  # Without the unknown tags around it.
  private def known : self
    value = self
    while value.tagged? && KNOWN_TAGS.none? { |tag| LibC.strcmp(LibDGC.tag(value), tag) == 0 }
      value = LibDGC.plain(value)
    end
    value
  end

  def plain : self
    LibDGC.plain(known)
  end

  def detail : self
    LibDGC.tag_detail(known)
  end

  def size : Int32
    LibDGC.length(self).to_i
  end

  def [](index : Int32) : self
    LibDGC.item(self, index)
  end

  def key(index : Int32) : self
    LibDGC.key(self, index)
  end

  # What a map has under a string, a symbol or a keyword.
  def []?(name : String) : self?
    return unless kind.map?
    (0...size).find { |index| key(index).text? == name }.try { |index| self[index] }
  end

  def text? : String?
    String.new(LibDGC.as_string(self), size) if kind.string?
  end

  def remote? : DGC::Remote?
    DGC::Remote.new(LibDGC.as_ref(self)) if kind.reference?
  end

  # The items of an array, or all the results of a procedure that gave several.
  def items? : Array(self)?
    if several?
      [plain] + Array.new(detail.size) { |index| detail[index] }
    elsif kind.array?
      Array.new(size) { |index| self[index] }
    end
  end

  def several? : Bool
    tagged?("values") && detail.kind.array? && detail.size > 0
  end

  # For messages.
  def describe : String
    return String.new(LibDGC.tag(self)).scrub if tagged?
    return "the integer #{LibDGC.as_int(self)}" if kind.int?
    kind.nothing? ? "nil" : kind.to_s.downcase
  end
end
