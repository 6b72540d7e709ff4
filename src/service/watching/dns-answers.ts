// Reads the answers that pass the gateway. One counts only if its question has passed too.
import { decode, type DecodedPacket } from 'dns-packet';
import type { IpView } from '../../kernel/ip-view.ts';
import { portIn } from '../../kernel/tuple.ts';
import { parseAddress, type Address } from '../../net/address.ts';

export interface Answer {
  /** The name that was asked for, and the aliases that lead from it to the addresses. */
  readonly names: readonly string[];
  readonly addresses: readonly { readonly address: Address; readonly ttl: number }[];
}

const MOST_QUESTIONS = 8192;
/** Over TCP a message follows its length. */
const LENGTH_BYTES = 2;

function messageIn(packet: IpView, bytes: Buffer): DecodedPacket | undefined {
  try {
    return decode(bytes.subarray(packet.dataAt + (packet.isTcp ? LENGTH_BYTES : 0)));
  } catch {
    return undefined;
  }
}

function answerTo(name: string, { answers = [] }: DecodedPacket): Answer {
  const [names, addresses] = [[name], [] as Answer['addresses'][number][]];
  // A server lists a chain of aliases in its order.
  for (const it of answers) {
    if (it.name.toLowerCase() !== names.at(-1)) continue;
    if (it.type === 'CNAME') names.push(it.data.toLowerCase());
    else if (it.type === 'A' || it.type === 'AAAA')
      addresses.push({ address: parseAddress(it.data), ttl: it.ttl ?? 0 });
  }
  return { names, addresses };
}

export class DnsAnswers {
  /** Oldest first. */
  private readonly asked = new Set<string>();

  read(packet: IpView, bytes: Buffer): Answer | undefined {
    const message = packet.hasPorts ? messageIn(packet, bytes) : undefined;
    const name = message?.questions?.[0]?.name.toLowerCase();
    if (message === undefined || name === undefined) return undefined;
    const isQuestion = message.type === 'query';
    const key = `${message.id ?? 0} ${portIn(packet.tuple, isQuestion ? 'src' : 'dst')} ${name}`;
    if (!isQuestion) return this.asked.delete(key) ? answerTo(name, message) : undefined;
    this.asked.add(key);
    for (const oldest of this.asked) if (this.asked.size <= MOST_QUESTIONS || !this.asked.delete(oldest)) break;
    return undefined;
  }
}
