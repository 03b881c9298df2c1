// Views of memory that the caller owns. A value of these types is the byte address of entry 0, and nothing is checked.

@unmanaged
export class Doubles {
  @inline
  @operator("[]")
  get(i: i32): f64 {
    return load<f64>(changetype<usize>(this) + ((i as usize) << 3));
  }

  @inline
  @operator("[]=")
  set(i: i32, value: f64): void {
    store<f64>(changetype<usize>(this) + ((i as usize) << 3), value);
  }

  /** Entries i and i + 1. */
  @inline
  pair(i: i32): v128 {
    return v128.load(changetype<usize>(this) + ((i as usize) << 3));
  }

  @inline
  setPair(i: i32, value: v128): void {
    v128.store(changetype<usize>(this) + ((i as usize) << 3), value);
  }

  /** Entries i and j. */
  @inline
  gather(i: i32, j: i32): v128 {
    const base = changetype<usize>(this);
    return v128.load64_lane(base + ((j as usize) << 3), v128.load64_zero(base + ((i as usize) << 3)), 1);
  }
}

@unmanaged
export class Integers {
  @inline
  @operator("[]")
  get(i: i32): i32 {
    return load<i32>(changetype<usize>(this) + ((i as usize) << 2));
  }

  @inline
  @operator("[]=")
  set(i: i32, value: i32): void {
    store<i32>(changetype<usize>(this) + ((i as usize) << 2), value);
  }
}
