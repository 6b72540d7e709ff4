// Runs ping, traceroute and tcpdump for clients, who need no rights of their own for it.
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { GRACE_SECONDS, startBounded } from '../kernel/bounded-program.ts';
import { readLinks } from '../kernel/links.ts';
import { Refusal } from '../net/refusal.ts';
import { grouped } from '../net/text.ts';
import type { Caller, Output } from './protocol.ts';
import { toolCommand, type ToolCommand } from './tool-commands.ts';

export const MAX_RUNNING_TOOLS = 4;
/** The rest are kept for admins. */
const MAX_OPERATORS_TOOLS = 3;
const MAX_MESSAGE_BYTES = 1e6;
const PCAP = { fileHeaderBytes: 24, recordHeaderBytes: 16, capturedLengthAt: 8 } as const;

/** The length of the line or record that starts at `at`, if enough is there to tell. `isFirst` of the whole stream. */
type Measure = (bytes: Buffer, at: number, isFirst: boolean) => number | undefined;

const lineLength: Measure = (bytes, at) => {
  const end = bytes.indexOf('\n', at);
  return end < 0 ? undefined : end + 1 - at;
};

/** tcpdump writes in the machine's byte order. */
const recordLength: Measure = (bytes, at, isFirst) => {
  if (isFirst) return PCAP.fileHeaderBytes;
  if (at + PCAP.recordHeaderBytes > bytes.length) return undefined;
  return PCAP.recordHeaderBytes + bytes.readUInt32LE(at + PCAP.capturedLengthAt);
};

/** Passes on whole lines or records, so that output is sound wherever it ends. Calls `full` if more than `most` come. */
async function relay(
  stream: Readable,
  { measure, most, full }: { readonly measure: Measure; readonly most: number; readonly full: () => void },
  send: (whole: Buffer) => Promise<void>,
): Promise<void> {
  let [rest, sent, isFull] = [Buffer.alloc(0), 0, false];
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    // The rest is still read, so that the program can end in good order.
    if (isFull) continue;
    const bytes = Buffer.concat([rest, chunk]);
    let end = 0;
    for (let length; (length = measure(bytes, end, sent + end === 0)) && end + length <= bytes.length; end += length) {
      isFull = sent + end + length > most;
      if (isFull) break;
    }
    if (isFull) full();
    if (end > 0) await send(bytes.subarray(0, end));
    [rest, sent] = [bytes.subarray(end), sent + end];
  }
  // traceroute ends a line only when it begins the next.
  if (measure === lineLength && rest.length > 0 && !isFull) await send(Buffer.concat([rest, Buffer.from('\n')]));
}

const linesOf = (whole: Buffer): string[] => whole.toString().split('\n').slice(0, -1);

async function runFor(caller: Caller, command: ToolCommand): Promise<void> {
  const { program, args, seconds, bytes, writes, failures } = command;
  const child = startBounded(program, args, seconds);
  const [stdout, stderr] = [child.stdout, child.stderr] as [Readable, Readable];
  const cut = { isFull: false };
  const interrupt = (): void => void child.kill('SIGINT');
  const full = (): void => {
    cut.isFull = true;
    interrupt();
  };
  caller.interrupted.addEventListener('abort', interrupt);
  // A client that stops reading must not keep its place.
  const deadline = setTimeout(caller.dismiss, (seconds + 2 * GRACE_SECONDS) * 1000);
  const output = (whole: Buffer): Output =>
    writes === 'pcap' ? { base64: whole.toString('base64') } : { lines: linesOf(whole) };
  try {
    await Promise.all([
      once(child, 'close'),
      relay(stdout, { measure: writes === 'pcap' ? recordLength : lineLength, most: bytes, full }, (whole) =>
        caller.send(output(whole)),
      ),
      relay(stderr, { measure: lineLength, most: MAX_MESSAGE_BYTES, full: interrupt }, (whole) =>
        caller.send({ messages: linesOf(whole) }),
      ),
    ]);
  } finally {
    clearTimeout(deadline);
    interrupt();
  }
  if (cut.isFull) await caller.send({ messages: [`Stopped at the limit of ${grouped(bytes)} bytes.`] });
  if (child.exitCode === 0 || cut.isFull || caller.interrupted.aborted) return;
  throw new Refusal(failures?.[child.exitCode ?? 0] ?? `${program} ${child.signalCode ? 'was stopped' : 'failed'}`);
}

export class Tools {
  private readonly callers = new Set<Caller>();

  /** Returns when the program has ended, and all its output is sent. */
  async run(request: unknown, caller: Caller): Promise<null> {
    const command = toolCommand(
      request,
      readLinks().map(({ name }) => name),
    );
    if (this.callers.size >= MAX_RUNNING_TOOLS) {
      throw new Refusal(`${MAX_RUNNING_TOOLS} pings, traceroutes and captures are running already`, 'wait for one');
    }
    const operators = [...this.callers, caller].filter(({ client }) => client.role === 'operator');
    if (operators.length > MAX_OPERATORS_TOOLS) {
      throw new Refusal(`operators are running ${MAX_OPERATORS_TOOLS} pings and traceroutes already`, 'wait for one');
    }
    this.callers.add(caller);
    try {
      if (!caller.interrupted.aborted) await runFor(caller, command);
      return null;
    } finally {
      this.callers.delete(caller);
    }
  }

  close(): void {
    for (const caller of this.callers) caller.dismiss();
  }
}
