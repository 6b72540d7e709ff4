// Puts the segments of one side of a TCP connection in order.

/** What is held of the data beyond a gap. The rest is forgotten. */
export const MOST_HELD = { bytes: 8192, pieces: 64 } as const;

interface Piece {
  readonly sequence: number;
  readonly data: Buffer;
}

export class Stream {
  private next: number | undefined;
  /** In order, and without overlaps. */
  private readonly held: Piece[] = [];

  get heldBytes(): number {
    return this.held.reduce((sum, { data }) => sum + data.length, 0);
  }

  /** A repeated SYN changes nothing. Data in a SYN has the sequence number after it. */
  start(synSequence: number): void {
    this.next ??= (synSequence + 1) | 0;
  }

  /**
   * Delivers the data that is now in order, each byte once and in its first copy. A delivered buffer is good only
   * during the call. Gives false if every byte had been delivered or was held.
   */
  take(sequence: number, data: Buffer, deliver: (data: Buffer) => void): boolean {
    if (data.length === 0) return false;
    this.next ??= sequence | 0;
    let isNew = false;
    for (let at = 0; ;) {
      at = Math.max(at, (this.next - sequence) | 0);
      if (at >= data.length) return isNew;
      const index = this.held.findIndex((piece) => ((piece.sequence - sequence) | 0) + piece.data.length > at);
      const following = this.held[index];
      const followingAt = following ? (following.sequence - sequence) | 0 : data.length;
      if (following && followingAt <= at) {
        at = followingAt + following.data.length;
        continue;
      }
      const piece = { sequence: (sequence + at) | 0, data: data.subarray(at, followingAt) };
      if (piece.sequence === this.next) this.deliverFrom(piece, deliver);
      else this.hold(piece, following ? index : this.held.length);
      at += piece.data.length;
      isNew = true;
    }
  }

  private deliverFrom(first: Piece, deliver: (data: Buffer) => void): void {
    for (let piece: Piece | undefined = first; piece;) {
      this.next = (piece.sequence + piece.data.length) | 0;
      deliver(piece.data);
      piece = this.held[0]?.sequence === this.next ? this.held.shift() : undefined;
    }
  }

  /** The bound is on the distance, so that stray segments far ahead take no room from those that are needed. */
  private hold({ sequence, data }: Piece, index: number): void {
    const distance = (sequence - (this.next ?? 0)) | 0;
    const length = Math.min(data.length, MOST_HELD.bytes - distance);
    if (distance < 0 || length <= 0) return;
    // Not from Node's pool, where a small buffer keeps a large one alive.
    const copy = Buffer.alloc(length);
    data.copy(copy);
    this.held.splice(index, 0, { sequence, data: copy });
    if (this.held.length > MOST_HELD.pieces) this.held.pop();
  }
}
