/** A binary heap over the items 0 .. capacity - 1, least key first. An item's key may change while it is inside. */
export class IndexedHeap {
  size = 0;
  readonly key: Float64Array;
  private readonly itemAt: Int32Array;
  private readonly placeOf: Int32Array;

  constructor(capacity: number) {
    this.key = new Float64Array(capacity);
    this.itemAt = new Int32Array(capacity);
    this.placeOf = new Int32Array(capacity).fill(-1);
  }

  get top(): number {
    return this.itemAt[0];
  }

  clear(): void {
    for (let place = 0; place < this.size; place++) this.placeOf[this.itemAt[place]] = -1;
    this.size = 0;
  }

  /** Inserts the item or changes its key. An infinite key removes it. */
  set(item: number, key: number): void {
    const place = this.placeOf[item];
    this.key[item] = key;
    if (key < Infinity) {
      this.settle(item, place < 0 ? this.size++ : place);
    } else if (place >= 0) {
      this.placeOf[item] = -1;
      if (place < --this.size) this.settle(this.itemAt[this.size], place);
    }
  }

  private settle(item: number, from: number): void {
    const { key, itemAt, placeOf, size } = this;
    let place = from;
    for (;;) {
      let next = (place - 1) >> 1;
      if (place === 0 || key[itemAt[next]] <= key[item]) {
        next = 2 * place + 1;
        if (next + 1 < size && key[itemAt[next + 1]] < key[itemAt[next]]) next++;
        if (next >= size || key[itemAt[next]] >= key[item]) break;
      }
      itemAt[place] = itemAt[next];
      placeOf[itemAt[place]] = place;
      place = next;
    }
    itemAt[place] = item;
    placeOf[item] = place;
  }
}
