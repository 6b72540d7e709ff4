import { createHash } from 'node:crypto';

export const PASSWORD = 'correct horse';

/** Of `PASSWORD`. */
export const HASHES = {
  yescrypt: '$y$j9T$j0s8jPLjfG06or8oGjOJZ0$b6BkFAPvce1sdxuCVEbWg979eOmQTLzAiiho.AP7GGB',
  sha512: '$6$saltsalt$hRM5XZ86KXEw9UOmjigeVqFgULtFB2sgpC9lXQDfMib3Zgw7mEiUvBJI2EplzfAqxL5Vvwp2scFtv/uamSo5z0',
  sha256: '$5$rounds=6000$saltsalt$mLNPMuq8whd9yKGJ1pRVC6ZP4MSOn/Ve7aZRadFPM4B',
  bcrypt: '$2b$05$abcdefghijklmnopqrstuuHNbAKRhpaujgo33bRWs.NLUTJO3lOy2',
};

/** A line of a .pub file. Its fields are those of an Ed25519 key, unless given. */
export function publicKey(
  comment: string,
  type = 'ssh-ed25519',
  fields = [createHash('sha256').update(comment).digest()],
) {
  const blob = [Buffer.from(type), ...fields].flatMap((field) => {
    const length = Buffer.alloc(4);
    length.writeUInt32BE(field.length);
    return [length, field];
  });
  return `${type} ${Buffer.concat(blob).toString('base64')} ${comment}`;
}
