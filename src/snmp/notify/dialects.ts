// How each version wraps a notification, and how it reads the answer to an inform.
import type { Target } from '../../config/snmp/settings.ts';
import { TIME_WINDOW_SECONDS } from '../engine/admission.ts';
import type { Engine } from '../state/engine.ts';
import { Reader } from '../wire/ber.ts';
import { communityMessage, payloadOf, PDU, readPdu, succeeded, VERSION, type Payload } from '../wire/pdu.ts';
import { Keys, type EngineTime } from '../wire/usm-keys.ts';
import {
  FLAG,
  isAuthentic,
  LEVEL_FLAGS,
  NOTHING,
  readHeader,
  readScoped,
  readSecurity,
  usmMessage,
} from '../wire/usm-message.ts';

/** The inform with this number has arrived, or can be sent again now that more is known of the manager. */
export type Answer = { readonly id: number; readonly is: 'acknowledged' | 'informative' } | undefined;

export interface Dialect {
  readonly wrap: (id: number, payload: Payload) => Buffer;
  /** Throws for a malformed datagram. */
  readonly read: (datagram: Buffer, isAwaited: (id: number) => boolean) => Answer;
}

type Sender<Version> = Target['sender'] & { readonly version: Version };

function underCommunity({ version, community }: Sender<'1' | '2c'>): Dialect {
  const [number, name] = [version === '1' ? VERSION.v1 : VERSION.v2c, Buffer.from(community)];
  return {
    wrap: (_, payload) => communityMessage(number, name, payload),
    read(datagram) {
      const message = new Reader(datagram).enterLast();
      if (message.integer() !== number || !message.octets().equals(name)) return undefined;
      const { type, id } = readPdu(message);
      return type === PDU.response ? { id, is: 'acknowledged' } : undefined;
    },
  };
}

const levelOf = ({ credentials }: Sender<'3'>): number => (credentials.privacy ? LEVEL_FLAGS : FLAG.auth);

function trapsUnderUsm(sender: Sender<'3'>, engine: Engine): Dialect {
  const [keys, user] = [new Keys(sender.credentials, engine.id), Buffer.from(sender.user)];
  return {
    wrap: (id, payload) =>
      usmMessage(
        { id, flags: levelOf(sender), engineId: engine.id, contextEngineId: engine.id, ...engine.time, user, keys },
        payload,
      ),
    read: () => undefined,
  };
}

/** For an inform the manager's engine is the authoritative one, so its identifier and its time have to be learnt. */
function informsUnderUsm(sender: Sender<'3'>, engine: Engine): Dialect {
  const user = Buffer.from(sender.user);
  let manager: { id: Buffer; keys: Keys; time: EngineTime; heardAt: number } | undefined;
  const timeOf = ({ time, heardAt }: NonNullable<typeof manager>): EngineTime => ({
    boots: time.boots,
    seconds: time.seconds + Math.floor((performance.now() - heardAt) / 1000),
  });
  return {
    wrap(id, payload) {
      if (manager === undefined) {
        const probe = {
          id,
          flags: FLAG.reportable,
          engineId: NOTHING,
          contextEngineId: NOTHING,
          boots: 0,
          seconds: 0,
          user: NOTHING,
          keys: undefined,
        };
        return usmMessage(probe, payloadOf(PDU.get, id, succeeded(NOTHING)));
      }
      const flags = levelOf(sender) | FLAG.reportable;
      return usmMessage(
        { id, flags, engineId: manager.id, contextEngineId: engine.id, ...timeOf(manager), user, keys: manager.keys },
        payload,
      );
    },
    read(datagram, isAwaited) {
      const message = new Reader(datagram).enterLast();
      if (message.integer() !== VERSION.v3) return undefined;
      const [{ id, flags }, sealed] = [readHeader(message), readSecurity(message)];
      if (!isAwaited(id)) return undefined;
      const heard = { time: { boots: sealed.boots, seconds: sealed.seconds }, heardAt: performance.now() };
      if (!manager?.id.equals(sealed.engineId)) {
        manager = { id: Buffer.from(sealed.engineId), keys: new Keys(sender.credentials, sealed.engineId), ...heard };
        return { id, is: 'informative' };
      }
      if (!(flags & FLAG.auth) || !isAuthentic(datagram, sealed, manager.keys)) return undefined;
      const known = timeOf(manager);
      const wasWrong = known.boots !== sealed.boots || Math.abs(known.seconds - sealed.seconds) > TIME_WINDOW_SECONDS;
      Object.assign(manager, heard);
      const isPrivate = flags & FLAG.privacy && sender.credentials.privacy;
      const { pdu } = readScoped(message, sealed, isPrivate ? manager.keys : undefined);
      if (pdu.type === PDU.response) return { id, is: 'acknowledged' };
      return wasWrong ? { id, is: 'informative' } : undefined;
    },
  };
}

export function dialectOf({ sender, isInform }: Target, engine: Engine): Dialect {
  if (sender.version !== '3') return underCommunity(sender);
  return (isInform ? informsUnderUsm : trapsUnderUsm)(sender, engine);
}
