// Which name servers the gateway asks.
import { isIP } from 'node:net';
import { FILES } from '../../compiler/router/programs/program.ts';
import { readText, type Folder } from './folder.ts';

export const RESOLV_CONF = '/etc/resolv.conf';

/** The addresses in a file like resolv.conf. Link-local ones are taken to be on `device`. */
export function serversIn(text: string, device?: string): string[] {
  return [...text.matchAll(/^nameserver[ \t]+(\S+)/gm)]
    .map(([, address = '']) => address)
    .filter((address) => isIP(address) !== 0 && address !== '0.0.0.0')
    .map((address) => (device !== undefined && /^fe80:[^%]*$/i.test(address) ? `${address}%${device}` : address));
}

export const learntIn = (folder: Folder, device: string | undefined): string[] =>
  FILES.learnt.flatMap((name) => serversIn(readText(folder.file(name)), device));

/** Those of the first source that has any. */
export function firstOf(...sources: readonly (() => readonly string[])[]): string[] {
  for (const source of sources) {
    const servers = new Set(source());
    if (servers.size > 0) return [...servers];
  }
  return [];
}

export const asResolvConf = (servers: readonly string[]): string => servers.map((it) => `nameserver ${it}\n`).join('');
