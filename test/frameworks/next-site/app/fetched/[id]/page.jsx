import { Suspense } from 'react';
import { connection } from 'next/server';
import { ask } from '../../../origin';

async function Fetched({ params }) {
  await connection();
  const { id } = await params;
  return <output>{`any ${await ask(id, { cache: 'force-cache', next: { tags: [id] } })}`}</output>;
}

export default function Page({ params }) {
  return (
    <Suspense>
      <Fetched params={params} />
    </Suspense>
  );
}
