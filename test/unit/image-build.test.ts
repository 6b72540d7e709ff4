import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { licencesIn } from '../../scripts/image/contents.ts';
import { publicKeyAt, signingKeyAt } from '../../scripts/image/signing-key.ts';
import { withScratchFolder } from '../../scripts/setup/scratch-folder.ts';

test("licences are read from both kinds of Debian's copyright files", () => {
  const modern = 'Format: x\n\nLicense: GPL-2+ or MIT\n See common-licenses/GPL-2.\n\nLicense: MIT, and ISC\n';
  assert.deepEqual(licencesIn(modern), ['GPL-2+', 'MIT', 'ISC']);
  assert.deepEqual(licencesIn('The text is in /usr/share/common-licenses/LGPL-2.1.'), ['LGPL-2.1']);
});

test("the first build makes the owner's key, which later ones use", (t) =>
  withScratchFolder(async (folder) => {
    process.env.XDG_CONFIG_HOME = folder;
    const told = t.mock.method(console, 'error', () => undefined);
    assert.ok(signingKeyAt(undefined).equals(signingKeyAt(undefined)));
    assert.equal(told.mock.callCount(), 1);
    assert.equal(statSync(join(folder, 'weir/signing-key.pem')).mode & 0o777, 0o600);
  }));

test('a key is read as Notepad saves it, and one of another kind is refused', () =>
  withScratchFolder(async (folder) => {
    const path = join(folder, 'key.pem');
    assert.throws(() => signingKeyAt(path), /cannot read .*key\.pem/);
    const { privateKey, publicKey } = generateKeyPairSync('ed25519');
    const pem = String(privateKey.export({ type: 'pkcs8', format: 'pem' }));
    writeFileSync(path, `\ufeff${pem.replaceAll('\n', '\r\n')}`, 'utf16le');
    assert.ok(signingKeyAt(path).equals(privateKey));
    writeFileSync(path, publicKey.export({ type: 'spki', format: 'pem' }));
    assert.ok(publicKeyAt(path).equals(publicKey));
    assert.throws(() => signingKeyAt(path), /unencrypted private key/);
    const other = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey;
    writeFileSync(path, other.export({ type: 'pkcs8', format: 'pem' }));
    assert.throws(() => signingKeyAt(path), /not an Ed25519 key/);
  }));
