/** Bounds what parallel work holds in memory, when the size of each piece shows only once it is made. */
export class MemoryBudget {
  private heldBytes = 0;
  private readonly waiting: Array<() => void> = [];

  constructor(private readonly mostBytes: number) {}

  /** Makes a piece as soon as the others leave room, and counts it until `use` is done with it. */
  async spend<Piece extends { bytes: number }, T>(make: () => Piece, use: (piece: Piece) => Promise<T>): Promise<T> {
    while (this.heldBytes >= this.mostBytes) await new Promise<void>((wake) => this.waiting.push(wake));
    const piece = make();
    this.heldBytes += piece.bytes;
    try {
      return await use(piece);
    } finally {
      this.heldBytes -= piece.bytes;
      for (const wake of this.waiting.splice(0)) wake();
    }
  }
}
