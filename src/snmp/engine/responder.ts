// From a datagram to its response.
import { explain } from '../../net/refusal.ts';
import type { MibTree } from '../smi/tree.ts';
import type { Sources } from '../state/sources.ts';
import { inVersion1, payloadOf, PDU, VERSION, type Outcome } from '../wire/pdu.ts';
import type { Admission, Request } from './admission.ts';
import type { Peer } from './listeners.ts';
import { Read, TOO_BIG } from './reads.ts';
import type { SetQueue } from './set-queue.ts';

export class Responder {
  constructor(
    private readonly tree: MibTree,
    private readonly sources: Sources,
    private readonly admission: Admission,
    private readonly sets: SetQueue,
    private readonly onFailure: (reason: string) => void,
  ) {}

  /** `datagram` must stay as it is, since a SET waits for its turn. */
  handle(datagram: Buffer, peer: Peer): void {
    const request = this.admission.admit(datagram, peer.address);
    if (request === undefined) return;
    if (Buffer.isBuffer(request)) {
      peer.reply(request);
      return;
    }
    const { type, encoded } = request.pdu;
    if (type !== PDU.set) {
      this.respond(request, peer, this.read(request));
      return;
    }
    if (encoded.length > request.room) {
      this.respond(request, peer, TOO_BIG);
      return;
    }
    this.sets
      .submit(request, datagram, peer)
      ?.then((verdict) => this.respond(request, peer, { ...verdict, encoded }))
      .catch((error: unknown) => this.onFailure(explain(error)));
  }

  private read({ pdu, principal, version, room, isAuthorized }: Request): Outcome {
    const { encoded } = pdu;
    if (!isAuthorized) return { status: 'authorizationError', index: 0, encoded };
    const read = new Read(this.tree, this.sources, { view: principal.view, isVersion1: version === VERSION.v1, room });
    try {
      const outcome = read.answer(pdu);
      if (outcome.status === 'noError') this.sources.statistics.add('snmpInTotalReqVars', read.values);
      return outcome;
    } catch (error) {
      this.onFailure(explain(error));
      return { status: 'genErr', index: read.failing, encoded };
    }
  }

  private respond({ version, pdu, room, wrap }: Request, peer: Peer, given: Outcome): void {
    let outcome = given.encoded.length > room ? TOO_BIG : given;
    if (version === VERSION.v1) {
      // Version 1 sends the request's bindings back with tooBig too.
      const isEchoed = outcome.status === 'tooBig' && pdu.encoded.length <= room;
      outcome = {
        index: outcome.index,
        status: inVersion1(outcome.status),
        encoded: isEchoed ? pdu.encoded : outcome.encoded,
      };
    }
    this.sources.statistics.addPdu('out', PDU.response, outcome.status);
    peer.reply(wrap(payloadOf(PDU.response, pdu.id, outcome)));
  }
}
