// Fetches a file by HTTP or HTTPS, as a stream. Its reader bounds the size.
import { get as getPlain, type IncomingMessage } from 'node:http';
import { get as getSecure } from 'node:https';
import { errorCode, explain, Refusal } from '../net/refusal.ts';
import { quote } from '../net/text.ts';

const MOST_REDIRECTS = 5;
const SILENCE_SECONDS = 30;
const REDIRECTS = [301, 302, 303, 307, 308];

const REASONS: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection broke before the end',
  EAI_AGAIN: 'no name server answers',
  ENOTFOUND: 'there is no host of that name',
  EHOSTUNREACH: 'there is no route to the host',
  ENETUNREACH: 'there is no route to the host',
};

export const isUrl = (text: string): boolean => /^[a-z][a-z\d+.-]*:\/\//i.test(text);

export function parseUrl(text: string, base?: URL): URL {
  if (!URL.canParse(text, base?.href)) throw new Refusal('that is not a valid URL');
  const url = new URL(text, base);
  if (url.protocol === 'http:' || url.protocol === 'https:') return url;
  throw new Refusal(`a URL must be http or https, not ${quote(url.protocol.slice(0, -1))}`);
}

/** Without a password or a query, which may be a secret too. */
export const urlLabel = (url: URL): string => url.origin + url.pathname;

function request(url: URL, silenceSeconds: number): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    let response: IncomingMessage | undefined;
    const get = url.protocol === 'https:' ? getSecure : getPlain;
    const sent = get(url, { agent: false, timeout: silenceSeconds * 1000 }, (it) => resolve((response = it)));
    sent.on('error', reject);
    sent.on('timeout', () => (response ?? sent).destroy(new Error(`the server was silent for ${silenceSeconds} s`)));
  });
}

async function follow(start: URL, silenceSeconds: number): Promise<IncomingMessage> {
  let url = start;
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    const response = await request(url, silenceSeconds);
    const { statusCode = 0, statusMessage = '', headers } = response;
    if (statusCode === 200) return response;
    response.destroy();
    if (!REDIRECTS.includes(statusCode) || headers.location === undefined) {
      throw new Error(`the server answered ${statusCode} ${quote(statusMessage)}`);
    }
    const next = parseUrl(headers.location, url);
    if (url.protocol === 'https:' && next.protocol === 'http:') throw new Error('it redirects from https to http');
    url = next;
  }
  throw new Error(`it redirects more than ${MOST_REDIRECTS} times`);
}

export async function* download(url: URL, silenceSeconds = SILENCE_SECONDS): AsyncGenerator<Buffer> {
  try {
    yield* (await follow(url, silenceSeconds)) as AsyncIterable<Buffer>;
  } catch (error) {
    throw new Refusal(`cannot download ${urlLabel(url)}: ${REASONS[errorCode(error) ?? ''] ?? explain(error)}`);
  }
}
