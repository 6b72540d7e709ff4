// The fields in the target of an HTTP request.
import type { Bytes } from '../model.ts';
import { halves } from './input.ts';
import type { Report } from './protocol.ts';

/** As in tar.gz. */
const MOST_EXTENSIONS = 3;

export const byteOf = (_: string, digits: string): Bytes => String.fromCharCode(parseInt(digits, 16));

const unescaped = (bytes: Bytes): Bytes => bytes.replace(/%([\da-f]{2})/gi, byteOf);

/** Without the user and the port. */
export const hostOf = (authority: Bytes): Bytes => halves(authority.slice(authority.lastIndexOf('@') + 1), ':')[0];

function normalPath(path: Bytes): Bytes {
  const written = unescaped(path).split(/[/\\]/);
  const segments: Bytes[] = [];
  for (const segment of written) {
    if (segment === '..') segments.pop();
    else if (segment !== '.' && segment !== '') segments.push(segment);
  }
  if (['', '.', '..'].includes(written.at(-1) ?? '')) segments.push('');
  return `/${segments.join('/')}`;
}

export function reportTarget(method: Bytes, target: Bytes, report: Report): void {
  if (method === 'CONNECT') {
    report.field('hostname', hostOf(target));
    return;
  }
  const [origin = '', authority] = /^[a-z]+:\/\/([^/?#]*)/i.exec(target) ?? [];
  if (authority !== undefined) report.field('hostname', hostOf(authority));
  const url = target.slice(origin.length) || '/';
  report.field('url', url);
  const pathEnd = url.search(/[?#]|$/);
  const path = normalPath(url.slice(0, pathEnd));
  report.field('normalized-url', path + unescaped(url.slice(pathEnd).replaceAll('+', ' ')));
  const [file] = halves(path.slice(path.lastIndexOf('/') + 1), ';');
  const extensions = file.split('.').slice(1).slice(-MOST_EXTENSIONS);
  extensions.forEach((_, at) => report.field('file-type', extensions.slice(at).join('.')));
}
