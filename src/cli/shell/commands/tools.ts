// ping, traceroute and capture. The service runs them, and checks their values.
import { open, type FileHandle } from 'node:fs/promises';
import { DSCP } from '../../../net/header-fields.ts';
import { count, grouped, printable } from '../../../net/text.ts';
import { TOOL_NUMBERS, type Output, type ToolRequest } from '../../../service/protocol.ts';
import { startCall } from '../../tool-client.ts';
import { Interrupted, type Action, type Command, type Emit, type Scope } from '../command.ts';
import { hint, type Offer, type Reader } from '../reader.ts';
import type { Session } from '../session.ts';
import { cannotWrite, readFileName } from './files.ts';

interface Option extends Offer {
  /** What follows the word. A switch has nothing. */
  readonly value?: string;
}

type Given = Record<string, string | boolean>;

function numeric(word: string, help: string, which: keyof typeof TOOL_NUMBERS): Option {
  const { usual, max } = TOOL_NUMBERS[which];
  return { word, value: 'number', help: `${help} (default: ${grouped(usual)}; at most ${grouped(max)})` };
}

const PROBE: readonly Option[] = [
  { word: 'interface', value: 'interface', help: 'The interface to leave by' },
  { word: 'source', value: 'address', help: "The gateway's address to send from" },
  { word: 'ipv4', help: "Use the name's IPv4 address" },
  { word: 'ipv6', help: "Use the name's IPv6 address" },
];

const PING: readonly Option[] = [
  ...PROBE,
  numeric('count', 'Echoes to send', 'echoes'),
  numeric('size', 'Bytes of data in each', 'echoBytes'),
  { word: 'interval', value: 'time', help: 'The time between them (default: 1s; at least 0.2s)' },
  { word: 'dscp', value: 'dscp', help: 'Their DSCP (default: 0)' },
  { word: 'do-not-fragment', help: 'Fail where the path is too narrow' },
];

const TRACEROUTE: readonly Option[] = [
  ...PROBE,
  numeric('hops', 'Routers to try', 'hops'),
  { word: 'icmp', help: 'Send echoes in place of UDP' },
];

const CAPTURE: readonly Option[] = [
  numeric('count', 'Stop after this many packets', 'packets'),
  { word: 'time', value: 'time', help: 'Stop after this time (default: 60s; at most 1h)' },
  numeric('size', 'Stop at this many bytes of output', 'captureBytes'),
  numeric('snap', 'Bytes to keep of each packet', 'snapBytes'),
  { word: 'filter', value: 'filter', help: 'Which packets, as for tcpdump and in quotes: "udp port 53"' },
  { word: 'save', value: 'file', help: 'Write a pcap file, in place of text' },
];

const offers = (words: Iterable<string>): Offer[] => Array.from(words, (word) => ({ word }));

function readOptions(reader: Reader, { interfaces }: Scope, options: readonly Option[]): Given {
  const given: Given = {};
  for (const { word, value, help } of reader.options(options)) {
    const known = value === 'interface' ? interfaces : value === 'dscp' ? DSCP.names.keys() : [];
    if (value === undefined) given[word] = true;
    else if (value === 'file') given[word] = readFileName(reader, 'The pcap file');
    else given[word] = reader.text(`the ${value}`, () => [hint(value, help), ...offers(known)]);
  }
  return given;
}

/** The first Ctrl-C lets the tool sum up, and a second leaves it. */
async function follow(session: Session, request: ToolRequest, take: (output: Output) => Promise<void>): Promise<void> {
  const { console, options } = session;
  const tool = startCall(options, 'tool', request, (output) => {
    if ('messages' in output) console.tell(output.messages.map(printable));
    return take(output);
  });
  try {
    await console.wait(tool.done);
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    tool.interrupt();
    await console.wait(tool.done);
  } finally {
    tool.abandon();
  }
}

function printing(session: Session, request: ToolRequest): Action {
  return {
    forms: [],
    async run(_, emit: Emit) {
      await follow(session, request, async (output) => {
        if ('lines' in output) await emit(output.lines.map((line) => line.replaceAll('\t', '    ')));
      });
      return [];
    },
  };
}

/** The shell writes the file, with its user's rights. A capture that is refused leaves an older file alone. */
function saving(session: Session, request: ToolRequest, path: string): Action {
  return {
    async run() {
      let file: FileHandle | undefined;
      let written = 0;
      const write = async (bytes: Buffer): Promise<void> => {
        file ??= await open(path, 'w', 0o600);
        await file.appendFile(bytes);
        written += bytes.length;
      };
      try {
        await follow(session, request, async (output) => {
          if (!('base64' in output)) return;
          await write(Buffer.from(output.base64, 'base64')).catch((error: unknown) => {
            throw cannotWrite(path, error);
          });
        });
      } finally {
        await file?.close();
      }
      return [written === 0 ? 'Nothing was saved.' : `Saved ${count(written, 'byte')} to ${path}.`];
    },
  };
}

function probing(tool: 'ping' | 'traceroute', help: string, options: readonly Option[]): Command {
  return {
    word: tool,
    help,
    parse(reader, scope) {
      const target = reader.text('a host', () => [hint('host', 'An address or a name')]);
      return printing(scope.session, { ...readOptions(reader, scope, options), tool, target });
    },
  };
}

export const ping: Command = { ...probing('ping', 'See whether a host answers, and how soon', PING), aliases: ['p'] };
export const traceroute = probing('traceroute', 'List the routers on the way to a host', TRACEROUTE);

export const capture: Command = {
  word: 'capture',
  help: "Print an interface's packets, or save them",
  parse(reader, scope) {
    const target = reader.text('an interface', () => [
      hint('interface', 'Where to listen'),
      ...offers([...scope.interfaces, 'any']),
    ]);
    const { save, ...given } = readOptions(reader, scope, CAPTURE);
    const request = { ...given, tool: 'capture', target } as const;
    if (typeof save !== 'string') return printing(scope.session, request);
    return saving(scope.session, { ...request, pcap: true }, save);
  },
};
