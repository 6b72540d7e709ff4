// The keys of standard input. The terminal stays raw while commands run, so what is typed or pasted ahead waits here.
import { Interrupted } from '../command.ts';
import { control, ENTER, KeyDecoder } from './keys.ts';

export class Keyboard {
  private readonly decoder = new KeyDecoder();
  private keys: string[] = [];
  private taken = 0;
  private isClosed = false;
  private wake: (() => void) | undefined;
  private interrupt: (() => void) | undefined;

  constructor() {
    const close = (): void => {
      this.isClosed = true;
      this.wake?.();
    };
    process.stdin.setEncoding('utf8').on('end', close).on('error', close);
    this.take();
  }

  get hasKeys(): boolean {
    return this.taken < this.keys.length;
  }

  /** Whether a whole command has been typed ahead. */
  get hasLine(): boolean {
    const end = this.keys.indexOf(ENTER, this.taken);
    return end > this.taken && this.keys.slice(this.taken, end).join('').trim().length > 1;
  }

  take(): void {
    process.stdin.setRawMode(true).on('data', this.receive).resume();
  }

  release(): void {
    process.stdin.off('data', this.receive).pause();
    if (!this.isClosed) process.stdin.setRawMode(false);
  }

  /** Waits for a key, and leaves it to be read. None once the terminal is gone. */
  async peek(): Promise<string | undefined> {
    while (!this.hasKeys && !this.isClosed) await new Promise<void>((resolve) => (this.wake = resolve));
    return this.keys[this.taken];
  }

  async next(): Promise<string | undefined> {
    if (!this.hasKeys) await this.peek();
    return this.hasKeys ? this.keys[this.taken++] : undefined;
  }

  /** Gives up on `work` at Ctrl-C, which also drops what was typed ahead. */
  async interruptible<Result>(work: Promise<Result>): Promise<Result> {
    try {
      return await new Promise((resolve, reject) => {
        this.interrupt = () => reject(new Interrupted('interrupted', 'the service may still do what it was asked'));
        work.then(resolve, reject);
      });
    } finally {
      this.interrupt = undefined;
    }
  }

  private readonly receive = (text: string): void => {
    const fresh = this.decoder.decode(text);
    const stop = this.interrupt ? fresh.lastIndexOf(control('c')) : -1;
    this.keys = stop < 0 ? this.keys.slice(this.taken).concat(fresh) : fresh.slice(stop + 1);
    this.taken = 0;
    if (stop >= 0) this.interrupt?.();
    this.wake?.();
  };
}
