export function getInt(base: usize, i: i32): i32 {
  return load<i32>(base + ((i as usize) << 2));
}

export function setInt(base: usize, i: i32, value: i32): void {
  store<i32>(base + ((i as usize) << 2), value);
}

export function getAddress(base: usize, i: i32): usize {
  return load<usize>(base + ((i as usize) << 2));
}

export function setAddress(base: usize, i: i32, value: usize): void {
  store<usize>(base + ((i as usize) << 2), value);
}

/** The address of entry i of an array of doubles. */
export function at(base: usize, i: i32): usize {
  return base + ((i as usize) << 3);
}

export function subtractFrom(address: usize, amount: f64): void {
  store<f64>(address, load<f64>(address) - amount);
}

export function sumLanes(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}
