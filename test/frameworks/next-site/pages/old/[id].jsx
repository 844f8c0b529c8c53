import { ask, describe } from '../../origin';

export const getStaticPaths = () => ({ paths: ['/old/listed'], fallback: 'blocking' });

export async function getStaticProps({ params }) {
  if (params.id === 'absent') return { notFound: true };
  return { props: { text: describe(await ask(params.id)) } };
}

export default function Page({ text }) {
  return <output>{text}</output>;
}
