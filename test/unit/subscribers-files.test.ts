// Lists as people and spreadsheets save them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { EMPTY_CONFIG } from '../../src/config/schema.ts';
import type { ImportOptions } from '../../src/config/subscribers/import.ts';
import { SHEET_LIMITS } from '../../src/config/subscribers/records.ts';
import { hostAddress } from '../support/classes.ts';
import {
  afresh,
  assertSays,
  attempt,
  classesOf,
  classOf,
  EXAMPLE,
  HEADER,
  imported,
  line,
} from './subscribers-lists.ts';

const separated = (separator: string) => EXAMPLE.replace(/,(?! )/g, separator);
const titled = (header: string) => EXAMPLE.replace(/.*/, header);

const SAVED = {
  'UTF-16 with tabs': Buffer.from(`\ufeff${separated('\t')}`, 'utf16le'),
  'Windows-1252': Buffer.from(EXAMPLE, 'latin1'),
  'decomposed accents': EXAMPLE.normalize('NFD'),
  'semicolons and decimal commas': separated(';').replace(/\.5mbit/g, ',5 Mbit/s'),
  bars: separated('|'),
  'a declared separator': `sep=~\r\n${separated('~')}`,
  'spaces around cells': separated(' , '),
  'a title, empty rows and a comment': `Subscribers, "May"\n\n,,,\n${EXAMPLE.replace('south', '\n,,,\n# South\nsouth')},,\n`,
  'empty columns on both sides': EXAMPLE.replace(/^.+$/gm, ',$&,,,'),
  'sums at the end': `${EXAMPLE}Total,,,1866mbit,954mbit,,,\n`,
  'a repeated header': EXAMPLE.replace('south', `${EXAMPLE.split('\n')[0]}\nsouth`),
  'other titles': titled('CUSTOMER,Parent Node,IP Addresses,Download,upload_rate,"Max\nDownload",UpCeil,Notes'),
};

for (const [how, saved] of Object.entries(SAVED)) {
  test(`a list with ${how} gives what the clean one does`, () => assert.deepEqual(afresh(saved), afresh(EXAMPLE)));
}

test('the example draws no warning', () => assertSays(attempt(EXAMPLE, EMPTY_CONFIG, { interface: 'wan0' })));

const oneRate = (cell: string, title = 'up-max', options: ImportOptions = {}) =>
  attempt(`name;ip;${title}\na;10.0.0.1;${cell}\n`, line(), options);

test('a unit comes from the cell, else the title, else --unit', () => {
  const cases: [string, string, ImportOptions, number][] = [
    ['2,5', 'Upload Max (Mbps)', {}, 2.5e6],
    ['512k', 'Upload Max (Mbps)', {}, 512e3],
    ['10\u00a0000', 'max_up_kbit/s', { unit: 'mbit' }, 10e6],
    ['1.234,5', 'UploadMaxKbps', {}, 1_234_500],
    ['20', 'up-max', { unit: 'mbit' }, 20e6],
    ['8,000,000', 'up-max', {}, 8e6],
    ['1,5E+07', 'up-max', {}, 15e6],
    ['0,512M', 'up-max', {}, 512e3],
    ['1,500M', 'up-max', { decimal: 'comma' }, 1.5e6],
    ['1.500k', 'up-max', { decimal: 'comma' }, 1.5e6],
  ];
  for (const [cell, title, options, rate] of cases) {
    assert.equal(classOf(oneRate(cell, title, options).config!, 'a')['max-rate'], rate, cell);
  }
});

test('a number that could mean two rates is refused with the cause', () => {
  assertSays(oneRate('1,500M'), /^2:3: error: up-max: "1,500M" may be 1.5 or 1500; .*--decimal/);
  assertSays(oneRate('1.500M'), /may be 1.5 or 1500/);
  assertSays(oneRate('20'), /^2:3: error: .*"20" has no unit.*--unit/);
  assertSays(oneRate('50000'), /has no unit/);
  assertSays(oneRate('5', 'up-max (MB/s)'), /counts bytes.*40mbit/);
  assertSays(oneRate('1,2,3M'), /is not a rate/);
  assert.equal(classOf(imported('name,ip,up-max\na,10.0.0.1,1.544M'), 'a')['max-rate'], 1_544_000);
});

test('one run names every faulty cell, once, by the line that its row starts on', () => {
  const text = `Title\n${HEADER}a,,"10.0.0.1\n10.0.0.2",fast,1M,,\nb,uplaod,10.0.0.300,1M,1M,,\n\nc,,10.0.0.3,5M,1M,2M,\n,,10.0.0.4,1M,1M,,\nd,,10.0.0.5,,,,\ne,,10.0.0.6,10.0.0.7,1M,1M,2M,2M\n`;
  const result = attempt(text);
  assert.equal(result.config, undefined);
  assertSays(
    result,
    /^3:4: error: down: "fast" is not a rate/,
    /^5:2: error: parent: .*"uplaod".*did you mean "upload"/,
    /^5:3: error: addresses: "10.0.0.300"/,
    /^7:6: error: down-max: .*below its rate/,
    /^8:1: error: name: the name is empty/,
    /^9:4: error: down: "d" has no rate/,
    /^10:8: error: "2M" stands past the last column; put quotes/,
  );
});

test('an existing parent that is oversubscribed is blamed on the row that asks most', () => {
  assertSays(
    attempt(`${HEADER}a,,10.0.0.1,1M,1M,,\nb,,10.0.0.2,1G,1M,,\n`),
    /^3:4: error: .*"download" is oversubscribed/,
  );
});

test('what is not a list is refused with the cause', () => {
  assertSays(attempt(''), /the file is empty/);
  assertSays(attempt('a,,10.0.0.1,1M,1M\n'), /there is no header/);
  assertSays(attempt(Buffer.from('504b030414000000', 'hex')), /workbook/);
  assertSays(attempt('ip,down\n10.0.0.1,1M\n'), /no column holds the names/);
  assertSays(attempt('name,ip,up-max,Upload Limit\na,10.0.0.1,1M,2M\n'), /^1:4: error: .*both mean up-max/);
  assertSays(
    attempt(`${HEADER}a,,10.0.0.1,1M,1M,,\n"b,,10.0.0.2,1M,1M,,\n`),
    /^3:1: error: a quoted cell does not end/,
  );
  assertSays(attempt(`${HEADER}a,,10.0.0.0 255.255.255.0,1M,1M,,\n`), /write 10.0.0.0\/24/);
});

test("LibreQoS's list joins the devices of a circuit, and unknown columns are named", () => {
  const result = attempt(
    'Circuit ID,Circuit Name,Device ID,Device Name,Parent Node,MAC,IPv4,IPv6,' +
      'Download Min Mbps,Upload Min Mbps,Download Max Mbps,Upload Max Mbps,Comment\n' +
      '1,Ann,1,router,,,"100.64.0.1, 100.64.0.2",fd00::/56,25,5,155,20,\n' +
      '2,,2,router,,,100.64.0.3,,25,5,155,20,\n' +
      '1,Ann,3,phone,,,100.64.0.4,,25,5,155,20,\n',
  );
  assertSays(result, /^1:3: warning: ignoring 3 columns: "Device ID", "Device Name", "MAC"/);
  assert.deepEqual(classOf(result.config!, 'Ann-down'), {
    name: 'Ann-down',
    parent: 'download',
    rate: 25e6,
    'max-rate': 155e6,
    match: { dst: ['100.64.0.1', '100.64.0.2', 'fd00::/56', '100.64.0.4'] },
  });
  assert.equal(classOf(result.config!, '2').rate, 5e6);
});

test('a name on two rows is an error if they differ, and a warning if they do not', () => {
  const twice = (rate: string) => attempt(`${HEADER}a,,10.0.0.1,1M,1M,,\na,,10.0.0.2,${rate},1M,,\n`);
  assertSays(twice('2M'), /^3:4: error: .*"a" is on line 2 too/);
  assertSays(twice('1000k'), /^3:1: warning: .*share its rates/);
});

const many = (rows: number) =>
  HEADER + Array.from({ length: rows }, (_, at) => `s${at},,${hostAddress(at)},50k,10k,50M,10M\n`).join('');

test('10,000 rows import, and a list past a limit is refused by that limit', () => {
  assert.equal(classesOf(imported(many(10_000))).length, 20_002);
  assertSays(attempt(many(12_501)), /25,002 classes on wan0.*the limit is 25,000/);
  assertSays(attempt(HEADER + 'a\n'.repeat(SHEET_LIMITS.lines + 1)), /more than 120,000 lines/);
  assertSays(attempt(many(25_001)), /more subscribers than the 25,000 classes/);
  assertSays(attempt(`${HEADER}${','.repeat(SHEET_LIMITS.cells)}a`), /more than 4,000,000 cells/);
  assertSays(attempt(many(1) + ',,,,,,\n'.repeat(2 ** 20)));
});
