// What the reader of a protocol is given, and what it gives.
import type { Bytes, ContentType, Identifier } from '../model.ts';
import { Input, trimmed } from './input.ts';
import type { Parse } from './input.ts';

/** Takes what is read on one side. */
export interface Report {
  /** The side does speak this protocol. If the opener's reader ends before that, the other's is ended too. */
  recognise(): void;
  isRecognised(): boolean;
  field(type: ContentType, text: Bytes, value?: Bytes): void;
  identity(identifier: Identifier, value: Bytes): void;
}

/** Takes the next data of a side, and gives whether it wants more. */
export type Reader = (data: Buffer) => boolean;

export interface Protocol {
  readonly types: readonly ContentType[];
  readonly identifies?: readonly Identifier['kind'][];
  /** One side alone looks like another protocol, so no field counts until both are recognised. */
  readonly needsBothSides?: true;
  /** Readers for a connection, by side. */
  open(request: Report, reply: Report): Reader[];
}

export function streamReader(parser: (input: Input) => Parse): Reader {
  // Made at the first data, which many sides never send.
  let input: Input | undefined;
  let parse: Parse | undefined;
  return (data) => {
    input ??= new Input();
    parse ??= parser(input);
    return input.run(parse, data);
  };
}

/** Parses each datagram anew. The first must be recognised, unless it is blank, as SIP's keep-alives are. */
export function datagramReader(report: Report, parser: (input: Input) => Parse): Reader {
  return (data) => {
    streamReader(parser)(data);
    return report.isRecognised() || trimmed(data.toString('latin1')) === '';
  };
}
