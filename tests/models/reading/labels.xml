<project>
  <declaration>clock x; int a, b;</declaration>
  <template>
    <name>P</name>
    <location id="0">
      <name>first</name>
      <label kind="invariant">x &lt;= 1</label>
      <label kind="invariant">x &lt;= 4</label>
      <label kind="invariant"> </label>
      <label kind="remark">not a formula</label>
    </location>
    <location id="1"><name>last</name></location>
    <sticker/>
    <init ref="0"/>
    <transition>
      <source ref="0"/><target ref="1"/>
      <label kind="select">i : int[2, 2]</label>
      <label kind="select">j : int[3, 3]</label>
      <label kind="guard">false</label>
      <label kind="guard">x == 4</label>
      <label kind="assignment">a = 1</label>
      <label kind="assignment">b = i * j</label>
    </transition>
  </template>
  <system>system P;</system>
</project>
