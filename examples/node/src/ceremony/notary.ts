// Signatures under the members' libp2p identities. A link shows who sent a dealing, but only to its recipient. A
// signature shows everyone, so a complaint can be checked instead of believed.
import { type Dealing, sha256 } from '@dare-consensus/crypto'
import type { PrivateKey, PublicKey } from '@libp2p/interface'
import { peerIdFromString } from '@libp2p/peer-id'
import { fromHex, type Seal, type SignedDealing, toHex } from './messages.js'

const digestOf = (commitment: string): string => toHex(sha256(fromHex(commitment)))

export const sealOf = ({ commitment, commitmentSignature }: SignedDealing): Seal => ({
  digest: digestOf(commitment),
  signature: commitmentSignature
})

export const unsigned = ({ commitment, share }: SignedDealing): Dealing => ({
  commitment: fromHex(commitment),
  share: fromHex(share)
})

export class Notary {
  private readonly publicKeys: (PublicKey | undefined)[]

  constructor(
    private readonly ceremony: string,
    members: readonly string[],
    private readonly privateKey: PrivateKey
  ) {
    this.publicKeys = members.map((peerId) => peerIdFromString(peerId).publicKey)
  }

  async sign(recipient: number, dealing: Dealing): Promise<SignedDealing> {
    const [commitment, share] = [toHex(dealing.commitment), toHex(dealing.share)]
    const digest = digestOf(commitment)
    return {
      commitment,
      commitmentSignature: toHex(await this.privateKey.sign(this.statement('commitment', digest))),
      share,
      shareSignature: toHex(await this.privateKey.sign(this.statement('share', digest, recipient, share)))
    }
  }

  sealed(dealer: number, { digest, signature }: Seal): Promise<boolean> {
    return this.verify(dealer, this.statement('commitment', digest), signature)
  }

  /** Whether `dealer` dealt exactly this to `recipient`, in this ceremony. */
  async dealt(dealer: number, recipient: number, dealing: SignedDealing): Promise<boolean> {
    const seal = sealOf(dealing)
    const statement = this.statement('share', seal.digest, recipient, dealing.share)
    return (await this.sealed(dealer, seal)) && this.verify(dealer, statement, dealing.shareSignature)
  }

  private statement(...fields: (string | number)[]): Uint8Array {
    return Buffer.from(JSON.stringify(['DARE ceremony v1', this.ceremony, ...fields]))
  }

  private async verify(signer: number, statement: Uint8Array, signature: string): Promise<boolean> {
    try {
      return (await this.publicKeys[signer]?.verify(statement, fromHex(signature))) ?? false
    } catch {
      // The signer chose its own key, which need not be a point of the curve.
      return false
    }
  }
}
