# This must not compile, since both methods would be "sort" to other processes.
require "../src/dgc"

class Deck
  include DGC::Shared

  share def sort : Nil
  end

  share def sort! : Nil
  end
end
