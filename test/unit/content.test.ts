// What each content type and coding matches, and which tests are refused.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Duplex, PassThrough } from 'node:stream';
import { test } from 'node:test';
import { connect } from 'node:tls';
import { faultOfAll, faultsOf, protocolsOf } from '../../src/pipeline/content/check.ts';
import { Matcher } from '../../src/pipeline/content/matcher.ts';
import { CONTENT_LIMITS, CONTENT_TYPES } from '../../src/pipeline/content/model.ts';
import { answer, ask, clientHello, cryptoFrame, dceBind, ftp, head, helloMessage } from '../support/content-samples.ts';
import { quicInitial, rpcCall, rpcFragment, SAMPLES, sip, smtp, tlsRecord } from '../support/content-samples.ts';

function fed(scanner, messages) {
  for (const [side, data] of messages) scanner.feed(side, data);
  return scanner;
}

function scan(tests, messages, protocol = 'tcp', identifiers = []) {
  for (const one of tests) assert.deepEqual(faultsOf(one), []);
  return fed(new Matcher(tests, identifiers).open(protocol), messages);
}

const matches = (one, messages, protocol = 'tcp') => scan([one], messages, protocol).matched.has(0);
const get = (target, ...headers) => [ask(head(`GET ${target} HTTP/1.1`, ...headers))];
const bytes = (text) => Buffer.from(text, 'latin1');
const site = { type: 'hostname', text: 'video.example.com' };
const fields = SAMPLES.map(({ content }) => content).filter(({ type }) => type !== 'text' && type !== 'regex');

test('every type has a sample, which matches its own test alone', () => {
  const tests = SAMPLES.map(({ content }) => content);
  const matcher = new Matcher(tests, []);
  assert.deepEqual(new Set(tests.map(({ type }) => type)), new Set(CONTENT_TYPES));
  SAMPLES.forEach(({ content, protocol, matching, other }, at) => {
    assert.ok(protocolsOf(content.type).includes(protocol));
    assert.deepEqual([...fed(matcher.open(protocol), matching).matched], [at], content.type);
    assert.ok(matches(content, matching, protocol), content.type);
    assert.deepEqual([...fed(matcher.open(protocol), other).matched], [], content.type);
    for (const talk of [matching, other]) assert.ok(talk.length <= 12 && talk.every(([, data]) => data.length < 1400));
  });
});

test('a host name takes itself and the names below it, and a wildcard only those below', () => {
  const takes = (text, host) => matches({ type: 'hostname', text }, get('/', `Host: ${host}`));
  for (const host of ['video.example.com', 'a.b.VIDEO.example.com.:8080']) assert.ok(takes(site.text, host));
  for (const host of ['notvideo.example.com', 'video.example.com.evil.test', 'example.com', '[::1]:80'])
    assert.ok(!takes(site.text, host));
  assert.ok(takes('*.example.com', 'a.example.com') && !takes('*.example.com', 'example.com'));
  assert.ok(takes('bücher.example', 'xn--bcher-kva.example'));
});

test('a request to a proxy names its host in the target, which is no part of the url', () => {
  assert.ok(matches(site, get('http://me:pw@video.example.com:81/a')));
  assert.ok(matches(site, [ask(head('CONNECT video.example.com:443 HTTP/1.1'))]));
  assert.ok(!matches({ type: 'url', text: '/video' }, get('http://video.example.com/a')));
});

test("the server name is found in OpenSSL's hello, and in a long one over several records", async () => {
  const sent = new PassThrough();
  const client = connect({
    socket: Duplex.from({ readable: new PassThrough(), writable: sent }),
    servername: site.text,
  });
  const [real] = await once(sent, 'data');
  client.on('error', () => {}).destroy();
  assert.ok(matches(site, [ask(real)]));
  const hello = helloMessage(site.text, 1900);
  const parts = [hello.subarray(0, 3), hello.subarray(3, -5), hello.subarray(-5)];
  assert.ok(matches(site, parts.map(tlsRecord).map(ask)));
});

test("QUIC's hello is put together from shuffled frames in two packets", () => {
  const hello = helloMessage(site.text, 1500);
  const frame = (start, end) => cryptoFrame(start, hello.subarray(start, end));
  const first = quicInitial(Buffer.concat([frame(1000, 2000), bytes('\x01\0\0'), frame(0, 10)]));
  const second = quicInitial(Buffer.concat([bytes('\x02\0\0\0\0'), frame(10, 1000)]), 1);
  assert.ok(!scan([site], [ask(first)], 'udp').isDone);
  assert.ok(matches(site, [ask(first), ask(second)], 'udp'));
});

test('later requests are read, and bodies are not', () => {
  const url = { type: 'url', text: '/second' };
  const [[, second]] = get('/second');
  const sized = `${head('POST / HTTP/1.1', `Content-Length: ${second.length}`)}${second}`;
  const chunks = `${second.length.toString(16)};x\r\n${second}\r\n0\r\nTrailer: 1\r\n\r\n`;
  for (const first of [sized, head('POST / HTTP/1.1', 'Transfer-Encoding: chunked') + chunks]) {
    assert.ok(!matches(url, [ask(first)]));
    assert.ok(matches(url, [ask(first), ask(second)]));
  }
});

test('the replies to HEAD and those of status 100 and 304 have no body', () => {
  const requests = [ask(head('HEAD / HTTP/1.1')), ...get('/'), ...get('/')];
  const empty = [100, 200, 304].map((status) => answer(head(`HTTP/1.1 ${status} X`, 'Content-Length: 900')));
  const talk = [...requests, ...empty, answer(head('HTTP/1.1 200 OK', 'Content-Type:', '\tvideo/mp4'))];
  const video = { type: 'header', text: 'content-type', value: 'video/' };
  assert.ok(matches(video, talk) && matches({ ...video, side: 'reply' }, talk));
  assert.ok(!matches({ ...video, side: 'request' }, talk));
});

test('a URL that is too long to keep still has its length, and the headers after it are read', () => {
  const talk = get('/'.padEnd(9000, 'a'), `Host: ${site.text}`);
  const lengths = ['9000', '9001'].map((text) => ({ type: 'uri-length', text }));
  assert.deepEqual([...scan([...lengths, site], talk).matched], [0, 2]);
});

test('a file type is the end of the decoded path', () => {
  for (const text of ['gz', '.tar.gz', '*.GZ']) assert.ok(matches({ type: 'file-type', text }, get('/a.tar%2egz;v=1')));
  for (const target of ['/gz', '/a.gz/b', '/a?b.gz'])
    assert.ok(!matches({ type: 'file-type', text: 'gz' }, get(target)));
});

test('only the generic types take other protocols than HTTP', () => {
  const talk = [ask(head('PLAY /a RTSP/1.0', 'Cookie: a=1'))];
  const tests = Object.entries({ url: '/a', header: 'cookie', cookie: 'a' });
  for (const [type, text] of tests) {
    assert.ok(!matches({ type, text }, talk));
    assert.ok(matches({ type: `generic-${type}`, text }, talk, 'udp'));
  }
});

test('each coding compares in its own way', () => {
  const takes = (value, valueCoding, sent) =>
    matches({ type: 'header', text: 'X', value, valueCoding }, [
      ask(Buffer.concat([bytes('GET / HTTP/1.1\nX: '), Buffer.from(sent), bytes('\n\n')])),
    ]);
  assert.ok(takes('Voilà', undefined, 'VOILà') && !takes('voilà', 'ignore-case', 'VOILÀ'));
  assert.ok(takes('Abc', 'exact-case', 'xAbc') && !takes('Abc', 'exact-case', 'abc'));
  assert.ok(takes('41 01:ff', 'hex', bytes('A\x01\xff')) && !takes('0x41', 'hex', 'a'));
  for (const sent of ['GRÜSSE', 'gru\u0308ße', bytes('Gr\xfc\xdfe')]) assert.ok(takes('grüße', 'international', sent));
});

test('offset and end count in the stream of TCP, and in each datagram of UDP', () => {
  for (const type of ['text', 'regex']) {
    const placed = { type, text: 'abc', offset: 2, end: 6 };
    const found = ['abc...', '.abc..', '..abc.', 'abcabc', '....abc'].map((text) => matches(placed, [ask(text)]));
    assert.deepEqual(found, [false, false, true, true, false]);
    assert.ok(matches(placed, [ask('..a'), ask('bc')]) && !matches(placed, [ask('..a'), ask('bc')], 'udp'));
    assert.ok(matches(placed, [ask('.......'), ask('..abc')], 'udp'));
    assert.ok(scan([placed], [ask('......'), answer('......')]).isDone);
  }
});

test('the end of a segment is not the end of a text or of a word', () => {
  for (const text of ['abc$', 'abc\\b']) {
    assert.ok(!matches({ type: 'regex', text }, [ask('abc'), ask('d')]));
    assert.ok(matches({ type: 'regex', text }, [ask('abc')], 'udp'));
  }
  assert.ok(matches({ type: 'regex', text: '(?m)^b\\xff$' }, [ask(bytes('a\r\nB\xff\r\n'))]));
  assert.ok(!matches({ type: 'regex', text: 'b', coding: 'exact-case' }, [ask('B')]));
});

test("a mail's headers are decoded, and its body is passed over", () => {
  const subject = { type: 'mail-subject', text: 'grüße aus köln' };
  const header = 'Subject: =?ISO-8859-1?Q?Gr=FC=DFe_?=\r\n =?utf-8?B?YXVzIEvDtmxu?=';
  assert.ok(matches(subject, smtp({ header })));
  assert.ok(!matches(subject, smtp({ header: `A: b\r\n\r\n${header}` })));
  assert.ok(matches(subject, [...smtp({}), ...smtp({ header }).slice(3)]));
  const mail = head(header);
  assert.ok(
    matches(subject, [ask(`EHLO a\r\nBDAT 4\r\n${mail.slice(0, 4)}BDAT ${mail.length - 4} LAST\r\n${mail.slice(4)}`)]),
  );
  const domain = { type: 'mail-domain', text: 'three.test' };
  assert.ok(matches(domain, smtp({ header: 'Cc: a@b.test, C <c@three.test>' })));
  assert.ok(!matches(domain, smtp({ header: 'From: "c@three.test" <a@b.test>' })));
});

test('FTP, POP3 and SMTP are told apart, whichever side is seen first', () => {
  const tests = [
    { type: 'ftp-command', text: 'USER', value: 'carol' },
    { type: 'pop3-user', text: 'carol' },
    { type: 'ftp-content', text: 'ready' },
  ];
  const found = (...talk) => [...scan(tests, talk).matched].sort();
  assert.deepEqual(found(ask('USER carol\r\n'), answer('220 ready\r\n')), [0, 2]);
  assert.deepEqual(found(ask('CAPA\r\nAPOP carol 12\r\nQUIT\r\n'), answer('+OK ready\r\n')), [1]);
  assert.deepEqual(found(answer('220 ready\r\n'), ask('EHLO a\r\nUSER carol\r\n')), []);
  assert.ok(matches({ type: 'ftp-command', text: 'DELE' }, [...ftp('NOOP'), ask(bytes('DE\xff\xf1LE a\r\n'))]));
});

test('RPC is read over fragments, in later calls and in both byte orders', () => {
  const call = rpcCall(100003);
  const records = [rpcFragment(rpcCall(1)), rpcFragment(call.subarray(0, 14), false), rpcFragment(call.subarray(14))];
  assert.ok(matches({ type: 'rpc', text: '0x186a3' }, records.map(ask)));
  const [first, second] = ['a', 'b'].map((digit) => `0123456${digit}-89ab-cdef-0123-456789abcdef`);
  const binds = [dceBind([first], false), dceBind([second], false, 14)];
  assert.ok(matches({ type: 'dce-rpc', text: second.toUpperCase() }, binds.map(ask)));
});

test('the first value of a cookie and the Call-ID are identities', () => {
  const identifiers = [{ kind: 'cookie', name: 'id' }, { kind: 'sip-call' }];
  const found = (talk, protocol = 'tcp') => [...scan([], talk, protocol, identifiers).identities];
  assert.deepEqual(found([...get('/', 'Cookie: ID=0; id=a=1'), ...get('/', 'Cookie: id=2')]), [[0, 'a=1']]);
  assert.deepEqual(found([...get('/'), answer(head('HTTP/1.1 200 OK', 'Set-Cookie: id=3; Path=/'))]), [[0, '3']]);
  assert.deepEqual(found([ask('\r\n\r\n'), ...sip('INVITE', 'a', 'b')], 'udp'), [[1, 'call-1']]);
  const long = (end) => found(get('/', `Cookie: id=${'a'.repeat(900)}${end}`))[0][1];
  assert.ok(long('1') !== long('2') && long('1').length <= 64);
});

test('a scanner is done as soon as nothing more can match', () => {
  for (const first of [clientHello('a.test'), 'SSH-2.0-OpenSSH_9.2\r\n', bytes('\x13BitTorrent protocol')])
    assert.ok(scan(fields, [ask(first)]).isDone);
  assert.ok(scan(fields, [ask(Buffer.alloc(160, 0x80))], 'udp').isDone);
  assert.ok(scan([{ type: 'url', text: 'a' }], [], 'udp').isDone);
  assert.ok(scan([site], get('/', `Host: ${site.text}`)).isDone);
  assert.ok(scan([{ type: 'regex', text: '^abc' }], [ask('x'), answer('y')]).isDone);
  assert.ok(!scan([site], get('/', 'Host: a.test')).isDone);
  assert.ok(scan([site], [...get('/', 'Host: a.test'), answer(Buffer.alloc(CONTENT_LIMITS.sideBytes))]).isDone);
  const endingAt = (end) => matches({ type: 'text', text: 'abc' }, [ask('abc'.padStart(end))]);
  assert.ok(endingAt(CONTENT_LIMITS.sideBytes) && !endingAt(CONTENT_LIMITS.sideBytes + 1));
});

test('a fault names its key', () => {
  // prettier-ignore
  const faulty = {
    text: [
      ['text', ''], ['text', 'abc', { coding: 'hex' }], ['regex', '(a'], ['regex', '(a)\\1'], ['regex', 'a{999}b{999}'],
      ['regex', 'é'], ['uri-length', 'long'], ['uri-length', '0'], ['rpc', '4294967296'], ['dce-rpc', '12'],
      ['hostname', 'a.test/b'], ['header', 'Host: a'], ['cookie', 'a=b'], ['url', 'http://a.test/'], ['file-type', '.'],
    ],
    coding: [['hostname', 'a', { coding: 'exact-case' }], ['rpc', '1', { coding: 'hex' }], ['regex', '61', { coding: 'hex' }]],
    value: [['url', 'a', { value: 'b' }], ['header', 'a', { value: '' }], ['cookie', 'a', { value: 'g', valueCoding: 'hex' }]],
    valueCoding: [['header', 'a', { valueCoding: 'hex' }]],
    offset: [['url', 'a', { offset: 1 }], ['regex', 'a', { offset: 2048 }]],
    end: [['url', 'a', { end: 9 }], ['regex', 'a', { offset: 4, end: 4 }], ['text', 'abc', { end: 2 }], ['text', 'a', { end: 20_000 }]],
    side: [['hostname', 'a', { side: 'reply' }]],
  };
  for (const [key, cases] of Object.entries(faulty))
    for (const [type, text, rest] of cases)
      assert.deepEqual(
        faultsOf({ type, text, ...rest }).map((fault) => fault.key),
        [key],
        `${type} ${text}`,
      );
});

test('tests that are too much together are refused', () => {
  assert.equal(faultOfAll([...Array(4095).fill(site), { type: 'regex', text: '(' }]), undefined);
  assert.match(faultOfAll(Array(2).fill({ type: 'regex', text: 'a{400}' })), /1,000 instructions/);
  assert.match(faultOfAll(Array(2000).fill({ type: 'url', text: 'a'.repeat(200) })), /400,000 bytes/);
  assert.match(faultOfAll(Array(257).fill({ type: 'text', text: 'a', offset: 1 })), /257 contents/);
});
