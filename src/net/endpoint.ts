import { PORT } from './header-fields.ts';
import { parseNumber } from './numbers.ts';
import { Refusal } from './refusal.ts';
import { quote } from './text.ts';

/** Splits `host`, `host:port`, `[IPv6]:port` or a bare IPv6 address. The host is not checked. */
export function splitEndpoint(text: string): { host: string; port: number | undefined } {
  const [, host = text, written] = /^\[(.*)\](?::(.+))?$/.exec(text) ?? /^([^:]*):([^:]+)$/.exec(text) ?? [];
  const port = written === undefined ? undefined : parseNumber(PORT, written);
  if (port === 0) throw new Refusal(`${quote(text)} has port 0`, 'use a port from 1 to 65535');
  return { host, port };
}

export function joinEndpoint(host: string, port: number | null | undefined): string {
  if (typeof port !== 'number') return host;
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
