// The other tests of this folder rest on these features, whose modules must load from inside a user namespace.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { after, before, describe, it } from 'node:test';
import { run } from '../../src/kernel/program.ts';

describe('the full kernel, from a user namespace', () => {
  let holder: ReturnType<typeof spawn>;
  const inside = (...command: string[]): Promise<string> =>
    run('nsenter', [`--target=${holder.pid}`, '--user', '--net', '--preserve-credentials', ...command]);

  before(async () => {
    const cat = spawn('unshare', ['-Urnm', 'cat'], { stdio: ['pipe', 'pipe', 'inherit'] });
    holder = cat;
    // The echo shows that the namespaces exist.
    cat.stdin.write('ready');
    await once(cat.stdout, 'data');
    await inside('ip', 'link', 'set', 'dev', 'lo', 'up');
  });
  after(() => void holder.kill());

  for (const kind of ['fq_codel', 'cake']) {
    it(`sends packets through ${kind}`, async () => {
      await inside('tc', 'qdisc', 'replace', 'dev', 'lo', 'root', kind);
      await inside('ping', '-c', '1', '127.0.0.1');
      const [queue] = JSON.parse(await inside('tc', '-s', '-j', 'qdisc', 'show', 'dev', 'lo'));
      assert.equal(queue.kind, kind);
      assert.equal(queue.packets, 2);
    });
  }

  it('makes 802.1Q devices', async () => {
    await inside('ip', 'link', 'add', 'name', 'trunk', 'type', 'veth', 'peer', 'name', 'far');
    await inside('ip', 'link', 'add', 'link', 'trunk', 'name', 'trunk.7', 'type', 'vlan', 'id', '7');
    const [{ linkinfo }] = JSON.parse(await inside('ip', '-d', '-j', 'link', 'show', 'dev', 'trunk.7'));
    assert.deepEqual([linkinfo.info_data.protocol, linkinfo.info_data.id], ['802.1Q', 7]);
  });

  it('has HTB, IFB and nftables with connection tracking', async () => {
    await inside('ip', 'link', 'add', 'name', 'download', 'type', 'ifb');
    await inside('tc', 'qdisc', 'add', 'dev', 'download', 'root', 'htb');
    await inside('nft', 'add table inet probe { chain probe { ct state new counter; }; }');
    assert.match(await inside('nft', 'list', 'ruleset'), /ct state new/);
  });
});
