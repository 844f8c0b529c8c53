/** A binary min-heap whose items can be found, so that they can be given another rank or taken out. */
export class Ranking<T> {
  readonly #nodes: { readonly item: T; rank: number; at: number }[] = [];
  readonly #byItem = new Map<T, { readonly item: T; rank: number; at: number }>();

  get size(): number {
    return this.#nodes.length;
  }

  /** The item of the lowest rank is at 0. The others are in no useful order. */
  at(index: number): T {
    return this.#nodes[index].item;
  }

  /** Adds the item if it is not there. */
  set(item: T, rank: number): void {
    let node = this.#byItem.get(item);
    if (node === undefined) {
      node = { item, rank, at: this.size };
      this.#nodes.push(node);
      this.#byItem.set(item, node);
    }
    node.rank = rank;
    this.#sift(node.at);
  }

  delete(item: T): void {
    const { at } = this.#byItem.get(item)!;
    this.#swap(at, this.size - 1);
    this.#nodes.pop();
    this.#byItem.delete(item);
    if (at < this.size) this.#sift(at);
  }

  #sift(at: number): void {
    const nodes = this.#nodes;
    while (at > 0 && nodes[at].rank < nodes[(at - 1) >> 1].rank) at = this.#swap(at, (at - 1) >> 1);
    for (let child = 2 * at + 1; child < nodes.length; child = 2 * at + 1) {
      if (child + 1 < nodes.length && nodes[child + 1].rank < nodes[child].rank) child++;
      if (nodes[child].rank >= nodes[at].rank) return;
      at = this.#swap(at, child);
    }
  }

  /** Returns `to`. */
  #swap(from: number, to: number): number {
    const nodes = this.#nodes;
    const [moved, other] = [nodes[from], nodes[to]];
    nodes[(moved.at = to)] = moved;
    nodes[(other.at = from)] = other;
    return to;
  }
}
