// The firmware's nft is a later release than most hosts', and reads some expressions differently.
process.env.WEIR_SEEDS ??= '2';
await import('../packets/random-trees.test.ts');
