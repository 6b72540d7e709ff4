// Sends notifications to one manager, and repeats informs until they are acknowledged.
import { randomInt } from 'node:crypto';
import { createSocket, type Socket } from 'node:dgram';
import { spellEndpoint, type Target } from '../../config/snmp/settings.ts';
import { addressBytes } from '../../kernel/address-bytes.ts';
import { familyOf, formatAddress, parseAddress } from '../../net/address.ts';
import { errorCode } from '../../net/refusal.ts';
import type { NotifyReport } from '../reports.ts';
import type { Sources } from '../state/sources.ts';
import { MALFORMED, MAX_INT32 } from '../wire/ber.ts';
import { payloadOf, PDU, succeeded, type Payload } from '../wire/pdu.ts';
import { dialectOf, type Dialect } from './dialects.ts';
import { version1Trap, type Notice } from './notice.ts';

/** The wait doubles each time, so the last try is after 63 s. A trap is tried again only while there is no route. */
export const NOTIFY_LIMITS = { tries: 7, firstWaitMs: 1000, waiting: 100, answersUsed: 3 };

interface Pending {
  readonly notice: Notice;
  tries: number;
  answers: number;
  timer?: NodeJS.Timeout;
}

export class Notifier {
  private readonly dialect: Dialect;
  private readonly pending = new Map<number, Pending>();
  private readonly counts = { sent: 0, acknowledged: 0, lost: 0 };
  private lastId = randomInt(MAX_INT32);
  /** Connected, so that it knows its own address and hears only the manager. */
  private socket: Promise<Socket | undefined> | undefined;

  constructor(
    readonly target: Target,
    private readonly sources: Sources,
  ) {
    this.dialect = dialectOf(target, sources.engine);
  }

  get report(): NotifyReport {
    const { name, isInform, sender } = this.target;
    return {
      name,
      to: spellEndpoint(this.target),
      version: sender.version,
      inform: isInform,
      ...this.counts,
      waiting: this.pending.size,
    };
  }

  notify(notice: Notice): void {
    if (this.pending.size >= NOTIFY_LIMITS.waiting) {
      this.counts.lost++;
      return;
    }
    const id = (this.lastId = (this.lastId + 1) % MAX_INT32);
    const pending = { notice, tries: 0, answers: 0 };
    this.pending.set(id, pending);
    this.attempt(id, pending);
  }

  close(): void {
    for (const id of this.pending.keys()) this.settle(id);
    this.disconnect();
  }

  private settle(id: number, count?: keyof typeof this.counts): void {
    clearTimeout(this.pending.get(id)?.timer);
    if (this.pending.delete(id) && count) this.counts[count]++;
    // The route, and with it the gateway's address, may be another by the next time.
    if (this.pending.size === 0) this.disconnect();
  }

  private attempt(id: number, pending: Pending): void {
    if (pending.tries === NOTIFY_LIMITS.tries) {
      this.settle(id, 'lost');
      return;
    }
    pending.timer = setTimeout(
      () => this.attempt(id, pending),
      NOTIFY_LIMITS.firstWaitMs * 2 ** pending.tries++,
    ).unref();
    void this.send(id, pending);
  }

  private payloadFor(id: number, notice: Notice, socket: Socket): Payload {
    const { sender, isInform, address } = this.target;
    if (sender.version !== '1') return payloadOf(isInform ? PDU.inform : PDU.trap, id, succeeded(notice.bindings));
    const own = familyOf(address) === 4 ? parseAddress(socket.address().address) : 0n;
    return version1Trap(this.sources.tree, notice, addressBytes(own));
  }

  private async send(id: number, pending: Pending): Promise<void> {
    const connecting = (this.socket ??= this.connect());
    const socket = await connecting;
    if (this.socket !== connecting || !this.pending.has(id)) return;
    if (socket === undefined) {
      this.disconnect();
      return;
    }
    const { isInform } = this.target;
    socket.send(this.dialect.wrap(id, this.payloadFor(id, pending.notice, socket)), (error) => {
      // That error is of an earlier datagram, and has kept this one from being sent.
      if (errorCode(error) === 'ECONNREFUSED') return void this.send(id, pending);
      if (error) {
        this.disconnect();
        return;
      }
      this.sources.statistics.addPdu('out', isInform ? PDU.inform : PDU.trap);
      this.counts.sent++;
      if (!isInform) this.settle(id);
    });
  }

  private connect(): Promise<Socket | undefined> {
    const { address, port } = this.target;
    const socket = createSocket(`udp${familyOf(address)}`).unref();
    socket.on('message', (datagram) => this.hear(datagram));
    return new Promise((resolve) => {
      socket.on('connect', () => resolve(socket));
      socket.on('error', (error: NodeJS.ErrnoException) => {
        // A manager that is not listening is no reason to stop.
        if (error.syscall === 'recvmsg') return;
        socket.close();
        resolve(undefined);
      });
      socket.connect(port, formatAddress(address));
    });
  }

  private disconnect(): void {
    void this.socket?.then((socket) => socket?.close());
    this.socket = undefined;
  }

  private hear(datagram: Buffer): void {
    const hasPatience = (id: number): boolean =>
      (this.pending.get(id)?.answers ?? Infinity) < NOTIFY_LIMITS.answersUsed;
    try {
      const answer = this.dialect.read(datagram, hasPatience);
      const pending = answer && this.pending.get(answer.id);
      if (!answer || !pending) return;
      if (answer.is === 'acknowledged') {
        this.settle(answer.id, 'acknowledged');
        return;
      }
      pending.answers++;
      void this.send(answer.id, pending);
    } catch (error) {
      if (error !== MALFORMED) throw error;
    }
  }
}
