// The system section's values, the log's form, and the arguments of the tools. Nothing here sends a packet.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { evaluate } from '../../src/config/evaluate.ts';
import { nameServersOf, ntpServersOf, syslogServersOf } from '../../src/config/system.ts';
import { explain } from '../../src/net/refusal.ts';
import { createLog, KEPT_ENTRIES } from '../../src/service/log.ts';
import { spellServer, syslogMessage } from '../../src/service/syslog.ts';
import { toolCommand } from '../../src/service/tool-commands.ts';

test('servers are read from one value, a list or a string with commas, each once', () => {
  const { system } = evaluate({
    version: 1,
    system: {
      ntp: 'time.example., 192.0.2.1, time.example,',
      'name-servers': ['2001:DB8:0::53'],
      syslog: ['logs.example', '192.0.2.1:5514', 'TCP://[fd00::1]:601', 'udp://fd00::2', '127.0.0.1'],
    },
  }).accepted!.config;
  assert.deepEqual(ntpServersOf(system), ['time.example', '192.0.2.1']);
  assert.deepEqual(nameServersOf(system), ['2001:db8::53']);
  assert.deepEqual(syslogServersOf(system).map(spellServer), [
    ...['udp://logs.example:514', 'udp://192.0.2.1:5514', 'tcp://[fd00::1]:601'],
    ...['udp://[fd00::2]:514', 'udp://127.0.0.1:514'],
  ]);
  assert.deepEqual(ntpServersOf(undefined), []);
});

test('a bad name or server is refused at its key', () => {
  for (const [key, value, message] of [
    ['hostname', 'my box', /not a host name/],
    ['ntp', '192.0.2', /not an IPv4 or IPv6 address/],
    ['ntp', 'a\nserver b', /not a domain name/],
    ['ntp', 'a,,b', /empty/],
    ['ntp', 'a,b,c,d,e,f,g,h,i', /more than 8/],
    ['name-servers', 'dns.example', /not an IPv4 or IPv6 address/],
    ['name-servers', '224.0.0.1', /not an address that a host/],
    ['syslog', 'tls://logs.example', /cannot be sent by "tls"/],
    ['syslog', 'logs.example:0', /port 0/],
    ['syslog', 'logs.example:70000', /70000/],
  ] as const) {
    const { problems } = evaluate({ version: 1, system: { [key]: value } });
    assert.deepEqual(problems[0]?.path, ['system', key], value);
    assert.match(problems[0].message, message);
  }
});

test('the log keeps only its newest entries, each as one short line', () => {
  const log = createLog(() => undefined);
  for (let number = 0; number < KEPT_ENTRIES + 5; number++) log.info(String(number));
  log.error(`two\nlines ${'x'.repeat(100_000)}`);
  const entries = log.recent();
  assert.deepEqual([entries.length, entries[0]!.message], [KEPT_ENTRIES, '6']);
  assert.match(entries.at(-1)!.message, /^two\\u000alines x{900,1000}\.\.\.$/);
});

test('a syslog message follows RFC 5424, and is cut between characters', () => {
  const time = '2030-01-02T03:04:05.678Z';
  const text = (message: string, host = 'gw') => syslogMessage({ time, level: 'warning', message }, host).toString();
  assert.equal(text('plain'), `<28>1 ${time} gw weir ${process.pid} - - plain`);
  assert.match(text('plain', 'odd name'), /Z - weir/);
  for (const host of ['a', 'ab', 'abc']) assert.match(text('€'.repeat(900), host), / - - \ufeff€{300,390}$/);
});

test("a tool's values are checked, and none can become an option", () => {
  const command = (request: object) => toolCommand(request, ['wan0']);
  const ping = { tool: 'ping', target: '192.0.2.1' };
  const capture = { tool: 'capture', target: 'wan0' };
  for (const [request, message] of [
    [{ ...ping, target: '-f' }, /not a domain name/],
    [{ ...ping, tool: 'traceroute', target: '--help' }, /not a domain name/],
    [{ ...ping, count: '0' }, /count/],
    [{ ...ping, count: '5 -f' }, /count/],
    [{ ...ping, interval: '0.01' }, /0.2s to 1h/],
    [{ ...ping, source: '-f' }, /not an IPv4/],
    [{ ...ping, interface: 'wan1' }, /did you mean "wan0"/],
    [{ ...ping, ipv4: true, ipv6: true }, /not both/],
    [{ ...ping, flood: true }, /does not know/],
    [{ ...ping, tool: 'other' }, /does not know/],
    [{ ...capture, target: 'nflog' }, /no interface/],
    [{ ...capture, time: '2h' }, /1s to 1h/],
    [{ ...capture, size: '100000001' }, /size/],
    [{ ...capture, filter: 'a\0b' }, /printable/],
  ] as const) {
    assert.throws(
      () => command(request),
      (error) => message.test(explain(error)),
      JSON.stringify(request),
    );
  }
  assert.deepEqual(command({ ...capture, filter: '-w file' }).args.slice(-2), ['--', '-w file']);
});
