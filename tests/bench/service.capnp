@0xd3b1f0a97c5e4a62;

interface Object {}

interface Service {
  null @0 () -> ();
  take @1 (object :Object) -> ();
  next @2 () -> (service :Service);
}
