import { Suspense } from 'react';
import { connection } from 'next/server';
import { cached } from '../../../cached';

async function Live({ params }) {
  await connection();
  return <output>{await cached((await params).id)}</output>;
}

export default function Page({ params }) {
  return (
    <Suspense>
      <Live params={params} />
    </Suspense>
  );
}
